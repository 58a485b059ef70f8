"""A customer can have an agreement's terms changed once. Staff can do it again, for hardship."""

from datetime import date
from decimal import Decimal

from django.db import transaction
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.figures import dollars
from accounts.logins.models import User
from accounts.refusals import Refusal
from accounts.sentences import say
from billing import hooks
from billing.agreements import agreeing
from billing.agreements.agreeing import Hardship
from billing.agreements.models import Agreement
from billing.agreements.wording import terms_of
from billing.ledger.models import Kind
from billing.ledger.posting import has_had_final_bill
from billing.ledger.statement import debts_of
from billing.payments.in_flight import in_flight
from billing.rating.lines import ZERO
from billing.tariffs.library import terms_on


def offer_new_terms(
    account: ServiceAccount, instalments: int | None, today: date, *, hardship: Hardship | None = None
) -> Agreement:
    """All that is owed today, new bills included, is spread afresh with no second down payment."""
    old = agreeing.active_agreement(account)
    if old is None or has_had_final_bill(account):
        raise Refusal("no_agreement", _("This account has no payment agreement to change."))
    if not hardship:
        if old.replaces_id:
            raise Refusal("renegotiated", _("This agreement has been changed once. If you need more help, call us."))
        if owed := agreeing.down_payment_owed(old):
            why = _("Pay the down payment of %(amount)s first. If you cannot, call us.")
            raise Refusal("down_payment_owed", say(why, amount=owed))

    debt = old.unbilled + agreeing.debt_to_spread(account) - _paid_ahead(account)
    if debt <= terms_on(today).smallest_debt:
        raise Refusal("too_little_owed", _("Too little is left of this agreement to spread it again."))
    new = agreeing.draft_agreement(account, debt, ZERO, instalments, today, hardship)
    new.replaces = old
    return new


def _paid_ahead(account: ServiceAccount) -> Decimal:
    """Give the credit, and the money on its way, that is more than has been billed for service."""
    items = debts_of(account).items
    billed = sum((item.amount for item in items if item.amount < 0 or item.kind != Kind.DEPOSIT), ZERO)
    return max(in_flight(account) - billed, ZERO)


def may_renegotiate(account: ServiceAccount, today: date) -> bool:
    try:
        offer_new_terms(account, None, today)
    except Refusal:
        return False
    return True


@transaction.atomic
def renegotiate(
    account: ServiceAccount,
    instalments: int,
    by: User,
    today: date,
    *,
    amount: Decimal | None = None,
    reason: str = "",
    hardship: Hardship | None = None,
) -> Agreement:
    """`amount` is the debt that the customer was shown."""
    account = account.lock()
    new = offer_new_terms(account, instalments, today, hardship=hardship)
    agreeing.require_amount_as_shown(new, amount)
    old = new.replaces
    assert old

    rest = old.unbilled
    agreeing.end(old, Agreement.Status.RENEGOTIATED, today)
    agreeing.bring_back(old, rest, today, tag="renegotiated", description=_("Rest of your earlier agreement"))
    agreeing.start(new, today)
    record(account, by, f"Replaced {old} with {new}, for {dollars(new.amount)}", reason)
    hooks.reconsider(account, today)
    agreeing.tell(new, _("Your payment agreement has new terms"), terms_of(new), today)
    return new
