"""An agreement's terms, in words."""

from django.utils.translation import gettext as _

from accounts.sentences import say, together
from billing.agreements.models import Agreement
from billing.autopay.enrolling import active_autopay


def terms_in_words(agreement: Agreement) -> str:
    """Give one term to a line."""
    return together(terms_of(agreement), "\n")


def terms_of(agreement: Agreement) -> list[str]:
    terms = [
        _down_payment(agreement),
        _instalments(agreement),
        _("While you keep to it, we will not cut off your service."),
        _what_breaks_it(agreement),
    ]
    if agreement.account.move_out_date:
        terms.append(_("Your service is ending, so whatever is left then goes on your final bill."))
    return terms


def _down_payment(agreement: Agreement) -> str:
    figures = {"down_payment": agreement.down_payment, "down_payment_date": agreement.down_payment_date}
    if not agreement.down_payment:
        return _("There is no down payment.")
    if agreement.offered_by_id:
        return say(_("The %(down_payment)s that you paid is your down payment."), **figures)
    due = say(_("Your down payment is %(down_payment)s, and it is due by %(down_payment_date)s."), **figures)
    if _autopay_misses_down_payment(agreement):
        return together([due, _("Autopay will not take it, so pay it yourself.")])
    return due


def _autopay_misses_down_payment(agreement: Agreement) -> bool:
    account = agreement.account
    has_draft = account.autopay_drafts.filter(is_done=False, draft_date=agreement.down_payment_date).exists()
    return not has_draft and active_autopay(account) is not None


def _instalments(agreement: Agreement) -> str:
    figures = {
        "rest": agreement.amount - agreement.down_payment - agreement.lowered_by,
        "installments": agreement.instalment_count,
        "installment": agreement.instalments[0],
    }
    if agreement.instalment_count == 1:
        return say(_("%(rest)s is added to your next bill, with no interest."), **figures)
    return say(
        _("%(rest)s is added to your next %(installments)s bills, at about %(installment)s each, with no interest."),
        **figures,
    )


def _what_breaks_it(agreement: Agreement) -> str:
    if agreement.down_payment:
        cause = _("It is broken if the down payment, an installment or a new bill is not paid by its due date.")
    else:
        cause = _("It is broken if an installment or a new bill is not paid by its due date.")
    return together([cause, _("Then all that is left falls due at once, and we send a new cut-off notice.")])
