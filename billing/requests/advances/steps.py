"""An advance from its quote to the end of the work (sheets 2-5 and 2-15)."""

from datetime import date, timedelta
from decimal import Decimal

from django.db import transaction
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.figures import dollars
from accounts.logins.models import User
from accounts.refusals import Refusal
from accounts.sentences import say, together
from billing import hooks
from billing.ledger.balances import balance_of
from billing.payments.division import divide_credit
from billing.payments.in_flight import in_flight
from billing.payments.refunds import refund_credit
from billing.rating.lines import ZERO
from billing.requests.advances import holding
from billing.requests.conversation import set_status, tell
from billing.requests.models import Advance, ServiceRequest

# A closed account's money goes back within 30 days.
TIME_TO_FINISH_PAYING = timedelta(days=21)


def terms_of_advances() -> list[str]:
    return [
        _("Work starts once the advance is paid. If you never pay it, you owe nothing."),
        _("After you accept, what you pay goes first to what your account owes, and then to the advance."),
        _("Cancel before work starts and it is all refunded. If the work needs less, we refund the difference."),
        lapsing_in_words(),
    ]


def lapsing_in_words() -> str:
    told = _(
        "If your account has been closed for %(days)s days and only part of an advance is paid, we cancel the request "
        "and refund that part."
    )
    return say(told, days=TIME_TO_FINISH_PAYING.days)


def quote(request: ServiceRequest, amount: Decimal, by: User, today: date) -> str:
    """Replace any earlier quote, and give the words for the customer. The caller holds the account's lock."""
    earlier = withdraw(request, by, today)
    if not amount:
        return together([earlier, _("There is nothing to pay in advance.")])
    advance = Advance.objects.create(request=request, account=request.account, amount=amount, quoted_date=today)
    record(request.account, by, f"Quoted {str(advance).lower()} of {dollars(amount)}, for {request}")
    told = _("To go ahead, accept the advance of %(advance)s on this request's page, or call us.")
    return together([earlier, say(told, advance=amount)])


@transaction.atomic
def accept(request: ServiceRequest, by: User, today: date, *, amount: Decimal | None = None, reason: str = "") -> None:
    """`amount` is the advance that the customer was shown."""
    set_status(request, ServiceRequest.Status.IN_PROGRESS)
    advance = _standing(request)
    if advance is None:
        raise Refusal("no_quote", _("This request has no quote to accept."))
    if amount not in (None, advance.amount):
        raise Refusal(
            "offer_changed", say(_("The advance has changed to %(amount)s. Look at it again."), amount=advance.amount)
        )
    if advance.accepted_date:
        raise Refusal("already_accepted", _("This quote has been accepted."))
    advance.accepted_date = today
    advance.unpaid = advance.amount
    advance.save(update_fields=["accepted_date", "unpaid"])
    record(request.account, by, f"Accepted {str(advance).lower()} of {dollars(advance.amount)}", reason)
    tell(request, None, together([_("You have accepted our quote."), holding.how_to_pay(advance)]), today)
    hooks.reconsider(advance.account, today)


@transaction.atomic
def start_work(request: ServiceRequest, text: str, by: User, today: date) -> None:
    set_status(request, ServiceRequest.Status.IN_PROGRESS)
    advance = _standing(request)
    if advance is None or advance.stage != Advance.Stage.PAID:
        raise Refusal("advance_unpaid", "Work starts once, and only when its advance has been accepted and paid.")
    advance.work_start_date = today
    advance.save(update_fields=["work_start_date"])
    record(request.account, by, f"Started the work for {request}")
    tell(request, by, together([_("Work has started."), text]), today)


def withdraw(request: ServiceRequest, by: User | None, today: date) -> str:
    """Refund all that was paid, and give any words for the customer. The caller holds the account's lock."""
    advance = _standing(request)
    if advance is None:
        return ""
    if advance.work_start_date:
        raise Refusal("work_started", _("Work has started, so this cannot be canceled or priced again. Call us."))
    held = advance.held
    on_its_way = _payment_on_its_way(advance)
    advance.withdrawn_date = today
    advance.unpaid = Decimal(0)
    advance.save(update_fields=["withdrawn_date", "unpaid"])
    record(request.account, by, f"Withdrew {str(advance).lower()}")
    return together([_refund(advance, held, by, today), on_its_way])


def _payment_on_its_way(advance: Advance) -> str:
    """It cannot be refunded before it has arrived."""
    account = advance.account
    amount = min(in_flight(account) - max(balance_of(account), ZERO), Decimal(advance.unpaid))
    if amount <= 0:
        return ""
    told = _(
        "%(on_its_way)s is still on its way to us. Once it arrives it is a credit on your account. Call us then to "
        "have it refunded."
    )
    return say(told, on_its_way=amount)


def settle(request: ServiceRequest, unspent: Decimal, by: User, today: date) -> str:
    """The request is being closed. Give any words for the customer. The caller holds the account's lock."""
    advance = _standing(request)
    if advance and advance.accepted_date and not advance.work_start_date:
        raise Refusal("work_not_started", "Its quote was accepted. Record the start of work, or call the request off.")
    if advance is None or not advance.work_start_date:
        if unspent:
            raise Refusal("no_advance", "No advance was paid, so none is left over.")
        return withdraw(request, by, today)
    most = advance.amount - advance.unspent
    if not 0 <= unspent <= most:
        raise Refusal("bad_amount", f"At most the whole advance of {dollars(most)} can be left over.")

    never_paid = min(unspent, advance.unpaid)
    advance.unpaid -= never_paid
    advance.unspent += unspent
    advance.save(update_fields=["unpaid", "unspent"])
    return _refund(advance, unspent - never_paid, by, today)


@transaction.atomic
def stop_asking(advance: Advance, by: User, reason: str, today: date) -> None:
    """For one whose payment came back after work started. Staff may waive the sum, or post it as a charge."""
    account = advance.account.lock()
    advance.refresh_from_db()
    if not (advance.work_start_date and advance.unpaid):
        raise Refusal("nothing_unpaid", "This is only for an advance that has gone unpaid since its work started.")
    unpaid = advance.unpaid
    advance.unspent += unpaid
    advance.unpaid = ZERO
    advance.save(update_fields=["unpaid", "unspent"])
    record(account, by, f"Stopped asking for {dollars(unpaid)} of {str(advance).lower()}", reason)
    told = _(
        "We are no longer asking for the unpaid %(unpaid)s as an advance. If we bill it instead, we will tell you."
    )
    tell(advance.request, by, say(told, unpaid=unpaid), today)


def _standing(request: ServiceRequest) -> Advance | None:
    return request.advances.filter(withdrawn_date=None).first()


def _refund(advance: Advance, amount: Decimal, by: User | None, today: date) -> str:
    if not amount:
        return ""
    account: ServiceAccount = advance.account
    holding.give_back(advance, amount, today, description=_("Advance, given back"))
    to_send = min(amount, divide_credit(account, today).total)
    if to_send > 0:
        refund_credit(account, to_send, by, f"{advance} was not needed", today)
    hooks.reconsider(account, today)
    told = [say(_("We are giving back %(refund)s of your advance."), refund=amount)]
    if to_send < amount:
        told.append(say(_("%(kept)s of that has gone to what your account owes."), kept=amount - to_send))
    return together(told)
