from django.utils.translation import gettext as _

from accounts.notices.compose import Message
from accounts.quantities import in_kwh
from accounts.sentences import say, together
from billing.bills.models import Bill
from billing.bills.wording import correction_note, estimate_note, what_to_pay

NOTICE_KINDS = ("bill", "corrected_bill")


def announcement(bill: Bill) -> Message:
    used = say(
        _("%(address)s used %(energy)s from %(period)s. The charges for that are %(total)s."),
        address=bill.service_address,
        energy=in_kwh(bill.delivered_wh),
        period=bill.period,
        total=bill.total,
    )
    return Message(
        kind="corrected_bill" if bill.replaces else "bill",
        subject=_subject(bill),
        paragraphs=[what_to_pay(bill), correction_note(bill), used, estimate_note(bill), *bill.remarks],
        link=bill.get_absolute_url(),
    )


def _subject(bill: Bill) -> str:
    """A text message is only its subject, so the subject has to be enough to act on."""
    statement = bill.statement
    figures = {"bill": str(bill), "amount": statement.amount_due}
    if statement.is_prepaid:
        return say(
            _("%(bill)s: your prepaid balance is %(prepaid_balance)s"), **figures, prepaid_balance=statement.credit
        )
    if not statement.amount_due:
        return say(_("%(bill)s: there is nothing to pay"), **figures)
    if statement.past_due == statement.amount_due:
        return say(_("%(bill)s: %(amount)s is due now"), **figures)

    dated = [
        say(_("%(amount)s by %(due_date)s"), amount=part.amount, due_date=part.due_date) for part in statement.parts
    ]
    if statement.parts and statement.parts[0].amount == statement.amount_due:
        return say(_("%(bill)s: %(amount)s is due by %(due_date)s"), **figures, due_date=statement.parts[0].due_date)
    if statement.past_due:
        dated.insert(0, say(_("%(amount)s now"), amount=statement.past_due))
    if statement.with_next_bill:
        dated.append(say(_("%(amount)s with your next bill"), amount=statement.with_next_bill))
    subject = say(_("%(bill)s: %(amount)s is due (%(parts)s)"), **figures, parts=together(dated, "; "))
    return subject if len(subject) <= 200 else subject[:200]
