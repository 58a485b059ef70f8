"""Starting a payment online."""

import math
from datetime import date, datetime, timedelta
from decimal import ROUND_UP, Decimal
from uuid import UUID, uuid4, uuid5

from django.conf import settings
from django.db import transaction
from django.utils import timezone

from accounts.customers.models import ServiceAccount
from accounts.figures import dollars
from accounts.limits import Limit
from accounts.logins.models import User
from accounts.refusals import Refusal
from accounts.work import enqueue
from billing import hooks
from billing.ledger.balances import balance_of
from billing.ledger.statement import SMALLEST_PAYMENT
from billing.payments import our_faults, outcomes
from billing.payments.in_flight import in_flight
from billing.payments.models import Payment, SavedMethod
from billing.payments.processor import AlreadyUnderWay, PageRefused, ProcessorUnavailable, get_processor, processor_name
from billing.payments.tasks import charge_saved_method
from billing.rating.lines import CENT

SMALLEST = SMALLEST_PAYMENT
LARGEST = Decimal("999999.99")
SAVED = "saved"
PAYMENT_ATTEMPTS = Limit("payments", 20, timedelta(hours=1))
# A processor's own page lasts a day. Ours closes first, so that an old link never leads to a dead one.
LINK_LIFE = timedelta(hours=23)


@transaction.atomic
def start_payment(
    account: ServiceAccount,
    amount: Decimal,
    method: str,
    by: User,
    now: datetime,
    *,
    pay_ahead: bool = False,
    token: UUID | None = None,
) -> Payment:
    """`method` is a card or bank account to be entered at the processor, or SAVED. A token makes a repeat harmless."""
    account, today = account.lock(), timezone.localdate(now)
    if token and (earlier := Payment.objects.filter(token=token).first()):
        asked = earlier.account_id, earlier.amount, SAVED if earlier.saved_method_id else earlier.method
        if asked == (account.pk, amount, method) and earlier.status != Payment.Status.FAILED:
            return earlier
        token = None
    PAYMENT_ATTEMPTS.spend(account.pk, now)
    if not SMALLEST <= amount <= LARGEST:
        raise Refusal("bad_amount", f"A payment can be from {dollars(SMALLEST)} to {dollars(LARGEST)}.")
    on_its_way = in_flight(account)
    owed = max(balance_of(account) - on_its_way, Decimal(0))
    if amount > owed and not (pay_ahead or any(each.expects_payment(account) for each in hooks.everyone)):
        counting = f", counting {dollars(on_its_way)} that is already on its way" if on_its_way else ""
        raise Refusal(
            "more_than_owed", f"You owe {dollars(owed)}{counting}. To pay more and keep the rest as credit, say so."
        )
    fields = {"amount": amount, "channel": Payment.Channel.ONLINE, "made_by": by, "token": token or uuid4()}
    if method != SAVED:
        started: dict[str, object] = {"method": method, "status": Payment.Status.STARTED, "processor": processor_name()}
        started["is_rehearsal"] = settings.IS_REHEARSAL
        return Payment.objects.create(account=account, paid_date=today, created_at=now, **fields, **started)
    if not (saved := ready_method(account)):
        raise Refusal("no_saved_method", "This account has no saved card or bank account.")
    return charge(account, saved, today, today, is_untried=True, **fields)


def ready_method(account: ServiceAccount) -> SavedMethod | None:
    return account.saved_methods.filter(status=SavedMethod.Status.READY).first()


def charge(account: ServiceAccount, saved: SavedMethod, paid_date: date, today: date, **fields: object) -> Payment:
    if "token" not in fields:
        fields["token"] = _draft_token(saved, paid_date)
    payment = Payment.objects.create(
        account=account,
        method=saved.method,
        saved_method=saved,
        processor=saved.processor,
        is_rehearsal=settings.IS_REHEARSAL,
        status=Payment.Status.QUEUED,
        paid_date=paid_date,
        **fields,
    )
    if not payment.is_untried:
        outcomes.announce_change(payment, today)
    enqueue(charge_saved_method, payment.pk)
    return payment


def _draft_token(saved: SavedMethod, paid_date: date) -> UUID:
    """The same each time, so that the processor knows a draft that is made again after a restore from backup."""
    drafts = Payment.objects.filter(account=saved.account_id, channel=Payment.Channel.AUTOPAY, paid_date=paid_date)
    return uuid5(saved.token, f"{paid_date}/{drafts.count()}")


def in_parts(amount: Decimal) -> list[Decimal]:
    """Split an amount into as few payments as the processor will take, none of them tiny."""
    how_many = math.ceil(amount / LARGEST)
    part = (amount / how_many).quantize(CENT, ROUND_UP)
    return [part] * (how_many - 1) + [amount - part * (how_many - 1)]


def checkout_url(payment: Payment, now: datetime) -> str | None:
    """The processor's page for this payment, while it is still open."""
    if payment.awaits_verification:
        return payment.verification_url
    if payment.status != Payment.Status.STARTED or now > payment.created_at + LINK_LIFE:
        return None
    if not payment.checkout_url:
        try:
            payment.checkout_url = get_processor(payment.processor).checkout_url(payment)
        except AlreadyUnderWay:
            raise
        except (ProcessorUnavailable, PageRefused) as refusal:
            our_faults.could_not_take(payment, refusal.words, timezone.localdate(now))
            raise
        payment.save(update_fields=["checkout_url"])
    return payment.checkout_url
