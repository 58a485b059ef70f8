from django.utils.translation import gettext as _

from accounts.figures import dollars, energy
from accounts.notices.compose import Message
from accounts.periods import spell
from billing.bills.models import Bill
from billing.bills.wording import correction_note, estimate_note, what_to_pay

NOTICE_KINDS = ("bill", "corrected_bill")


def announcement(bill: Bill) -> Message:
    used = _("%(address)s used %(energy)s from %(period)s. The charges for that are %(total)s.") % {
        "address": bill.service_address,
        "energy": energy(bill.delivered_wh),
        "period": bill.period,
        "total": dollars(bill.total),
    }
    return Message(
        kind="corrected_bill" if bill.replaces else "bill",
        subject=_subject(bill),
        paragraphs=[what_to_pay(bill), correction_note(bill), used, estimate_note(bill), *bill.remarks],
        link=bill.get_absolute_url(),
    )


def _subject(bill: Bill) -> str:
    """A text message is only its subject, so the subject has to be enough to act on."""
    statement = bill.statement
    figures = {"bill": str(bill), "amount": dollars(statement.amount_due)}
    if statement.is_prepaid:
        return _("%(bill)s: your prepaid balance is %(amount)s") % (figures | {"amount": dollars(statement.credit)})
    if not statement.amount_due:
        return _("%(bill)s: there is nothing to pay") % figures
    if statement.past_due == statement.amount_due:
        return _("%(bill)s: %(amount)s is due now") % figures

    dated = [
        _("%(amount)s by %(date)s") % {"amount": dollars(part.amount), "date": spell(part.due_date)}
        for part in statement.parts
    ]
    if statement.parts and statement.parts[0].amount == statement.amount_due:
        return _("%(bill)s: %(amount)s is due by %(date)s") % (figures | {"date": spell(statement.parts[0].due_date)})
    if statement.past_due:
        dated.insert(0, _("%(amount)s now") % {"amount": dollars(statement.past_due)})
    if statement.with_next_bill:
        dated.append(_("%(amount)s with your next bill") % {"amount": dollars(statement.with_next_bill)})
    subject = _("%(bill)s: %(amount)s is due (%(parts)s)") % (figures | {"parts": "; ".join(dated)})
    return subject[:200]
