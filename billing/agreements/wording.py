"""An agreement's terms, in words."""

from django.utils.translation import gettext as _

from accounts.figures import dollars
from accounts.periods import spell
from billing.agreements.models import Agreement
from billing.autopay.enrolling import active_autopay


def terms_in_words(agreement: Agreement) -> str:
    """Give one term to a line."""
    terms = [
        _down_payment(agreement),
        _instalments(agreement),
        _("While you keep to it, we will not cut off your service."),
        _what_breaks_it(agreement),
    ]
    if agreement.account.move_out_date:
        terms.append(_("Your service is ending, so whatever is left then goes on your final bill."))
    return "\n".join(terms)


def _down_payment(agreement: Agreement) -> str:
    figures = {"amount": dollars(agreement.down_payment), "date": spell(agreement.down_payment_date)}
    if not agreement.down_payment:
        return _("There is no down payment.")
    if agreement.offered_by_id:
        return _("The %(amount)s that you paid is your down payment.") % figures
    due = _("Your down payment is %(amount)s, and it is due by %(date)s.") % figures
    if _autopay_misses_down_payment(agreement):
        return " ".join([due, _("Autopay will not take it, so pay it yourself.")])
    return due


def _autopay_misses_down_payment(agreement: Agreement) -> bool:
    account = agreement.account
    has_draft = account.autopay_drafts.filter(is_done=False, draft_date=agreement.down_payment_date).exists()
    return not has_draft and active_autopay(account) is not None


def _instalments(agreement: Agreement) -> str:
    figures = {
        "rest": dollars(agreement.amount - agreement.down_payment - agreement.lowered_by),
        "count": agreement.instalment_count,
        "each": dollars(agreement.instalments[0]),
    }
    if agreement.instalment_count == 1:
        return _("%(rest)s is added to your next bill, with no interest.") % figures
    return _("%(rest)s is added to your next %(count)s bills, at about %(each)s each, with no interest.") % figures


def _what_breaks_it(agreement: Agreement) -> str:
    if agreement.down_payment:
        cause = _("It is broken if the down payment, an installment or a new bill is not paid by its due date.")
    else:
        cause = _("It is broken if an installment or a new bill is not paid by its due date.")
    return " ".join([cause, _("Then all that is left falls due at once, and we send a new cut-off notice.")])
