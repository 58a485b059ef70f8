"""Starting a payment online."""

import math
from datetime import date, datetime, timedelta
from decimal import ROUND_UP, Decimal
from uuid import UUID, uuid4, uuid5

from django.conf import settings
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from accounts.customers.models import ServiceAccount
from accounts.customers.rights import Power
from accounts.limits import Limit
from accounts.logins.models import User
from accounts.refusals import Refusal
from accounts.sentences import say
from accounts.work import enqueue
from billing import hooks
from billing.ledger.balances import balance_of
from billing.ledger.statement import SMALLEST_PAYMENT, Statement
from billing.payments import our_faults, outcomes, return_urls
from billing.payments.in_flight import in_flight
from billing.payments.models import Payment, SavedMethod
from billing.payments.payers import payer_fields, person_on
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
    return_url: str = "",
) -> Payment:
    """`method` is a card or bank account to be entered at the processor, or SAVED. A token makes a repeat harmless."""
    account = account.lock()
    today = timezone.localdate(now)
    person = person_on(account, by, today)
    person.require(Power.PAY)
    return_urls.require_allowed(return_url)
    if token and (earlier := Payment.objects.filter(token=token).first()):
        asked = (
            earlier.account_id,
            earlier.made_by_id,
            earlier.amount,
            SAVED if earlier.saved_method_id else earlier.method,
        )
        if asked == (account.pk, by.pk, amount, method) and earlier.status != Payment.Status.FAILED:
            return earlier
        token = None
    PAYMENT_ATTEMPTS.spend(account.pk, now)
    if not SMALLEST <= amount <= LARGEST:
        limits = _("A payment can be from %(smallest)s to %(largest)s.")
        raise Refusal("bad_amount", say(limits, smallest=SMALLEST, largest=LARGEST))
    if not pay_ahead:
        _require_owed(account, amount)

    fields = {"amount": amount, "channel": Payment.Channel.ONLINE, "made_by": by, "token": token or uuid4()}
    if method == SAVED:
        saved = person.usable_method()
        if saved is None:
            raise Refusal("no_saved_method", _("You have no saved card or bank account on this account."))
        return charge(account, saved, today, today, is_untried=True, **fields)
    return Payment.objects.create(
        account=account,
        method=method,
        status=Payment.Status.STARTED,
        paid_date=today,
        processor=processor_name(),
        is_rehearsal=settings.IS_REHEARSAL,
        app_return_url=return_url,
        created_at=now,
        **payer_fields(by, account, today),
        **fields,
    )


def most_without_paying_ahead(account: ServiceAccount) -> Decimal:
    if any(each.expects_payment(account) for each in hooks.everyone):
        return LARGEST
    return max(balance_of(account) - in_flight(account), Decimal(0))


def _require_owed(account: ServiceAccount, amount: Decimal) -> None:
    owed = most_without_paying_ahead(account)
    if amount <= owed:
        return
    if on_its_way := in_flight(account):
        told = _(
            "You owe %(owed)s, counting %(on_its_way)s that is already on its way. "
            "To pay more and keep the rest as credit, say so."
        )
        raise Refusal("more_than_owed", say(told, owed=owed, on_its_way=on_its_way))
    told = _("You owe %(owed)s. To pay more and keep the rest as credit, say so.")
    raise Refusal("more_than_owed", say(told, owed=owed))


def suggested_amount(statement: Statement) -> Decimal | None:
    return statement.amount_due or None


def are_payments_simulated() -> bool:
    return bool(settings.PAYMENT_PROCESSOR == "sandbox" or settings.IS_REHEARSAL)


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
        **payer_fields(saved.saved_by, account, today),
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
