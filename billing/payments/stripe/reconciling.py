"""The daily look at Stripe's own records. It posts what webhooks missed, and lists what it cannot explain."""

import logging
from collections import defaultdict
from collections.abc import Callable
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import partial
from typing import Any

import stripe
from django.conf import settings
from django.db.models import Model, Q
from django.utils import timezone

from billing.payments.models import Payment, Refund, SavedMethod
from billing.payments.processor import OurFault, ProcessorUnavailable
from billing.payments.reconciliation.models import Discrepancy, Reconciliation, note_discrepancy
from billing.payments.stripe import events, following, reasons
from billing.payments.stripe.client import calling_stripe
from billing.payments.stripe.following import ON_THE_LEDGER
from billing.payments.stripe.tags import row_of

logger = logging.getLogger(__name__)

Kind = Discrepancy.Kind

# How long after it was made each kind of record can still change.
_SETUPS_CHANGE_FOR = timedelta(days=14)
_REFUNDS_CHANGE_FOR = timedelta(days=45)
_DISPUTES_CHANGE_FOR = timedelta(days=365)


def reconcile(run: Reconciliation) -> None:
    """The outcome is written on the run."""
    try:
        with calling_stripe() as client:
            _Reconciler(client, run).go_through_everything()
    except ProcessorUnavailable as failure:
        logger.error("%s could not finish: %s", run, failure.words)
        run.problem = failure.words[:500]
    else:
        run.finished_at = timezone.now()
    run.save()


class _Reconciler:
    def __init__(self, client: stripe.StripeClient, run: Reconciliation) -> None:
        self._api = client.v1
        self._run = run
        self._today: date = timezone.localdate()

    def go_through_everything(self) -> None:
        self._undelivered_events()
        self._payments()
        self._refunds()
        self._disputes()
        self._setups()

    def _since(self, longer: timedelta = timedelta(0)) -> datetime:
        return min(self._run.since_at, self._run.started_at - longer)

    def _listed(self, service: Any, since: datetime, **filters: object) -> Any:
        """Stripe lists the newest first."""
        for each in service.list(
            {"created": {"gte": int(since.timestamp())}, "limit": 100, **filters}
        ).auto_paging_iter():
            if settings.PRODUCTION and not each.livemode and not settings.STRIPE_ALLOW_TEST_MODE:
                raise OurFault("Stripe's records are of its test mode.")
            self._run.checked += 1
            yield each

    def _catch_up(self, find: Callable[[], Model | None], follow: Callable[[], None]) -> None:
        """Follow Stripe's record, and count it if that changes our row."""
        before = _state_of(find())
        follow()
        self._run.mended += _state_of(find()) != before

    def _undelivered_events(self) -> None:
        """Only these tell of a dead mandate, or of a checkout that was left to expire."""
        for event in reversed(list(self._listed(self._api.events, self._since(), delivery_success=False))):
            if event.type in events.HANDLERS:
                self._catch_up(partial(_row_about, event.data.object), partial(events.handle, event, self._today))

    def _payments(self) -> None:
        # Ours are read first, so that one which is made meanwhile is not missed from Stripe's list.
        is_posted_lately = Q(status__in=ON_THE_LEDGER, created_at__gte=self._since())
        is_open = Q(status=Payment.Status.PROCESSING) | Q(status=Payment.Status.STARTED, is_unverified=True)
        # Tens of thousands of debits are clearing at any time. We ask after one by itself only once it is overdue.
        is_overdue = is_open & Q(created_at__lt=self._run.started_at - following.CLEARS_WITHIN)
        ours = Payment.objects.filter(is_posted_lately | is_overdue, processor="stripe")
        unseen = dict(ours.values_list("reference", "pk"))

        for intent in self._listed(self._api.payment_intents, self._since()):
            unseen.pop(intent.id, None)
            self._check_payment(intent)
        for reference, pk in unseen.items():
            self._ask_after(Payment.objects.get(pk=pk), reference)

    def _check_payment(self, intent: stripe.PaymentIntent) -> None:
        payment = row_of(Payment, intent)
        if payment is None:
            if intent.status == "succeeded":
                following.note_unknown_payment(intent)
            return
        if payment.reference == intent.id and payment.status in ON_THE_LEDGER and intent.status != "succeeded":
            # It may have succeeded since its page of the list was fetched.
            intent = following.fetch_intent(intent.id)
            if intent.status != "succeeded":
                _not_borne_out(payment, f"{payment} is posted, but Stripe's status for it is '{intent.status}'.")
                return
        self._catch_up(partial(row_of, Payment, intent), partial(following.follow_intent, intent, self._today))

    def _ask_after(self, payment: Payment, reference: str) -> None:
        try:
            intent = following.fetch_intent(reference)
        except OurFault as fault:
            if fault.error_code != "resource_missing":
                raise
            _not_borne_out(payment, f"Stripe has no record of {payment}.")
        else:
            self._run.checked += 1
            self._check_payment(intent)

    def _refunds(self) -> None:
        since = self._since(_REFUNDS_CHANGE_FOR)
        sent = Refund.objects.filter(payment__processor="stripe", status=Refund.Status.SENT)
        # One that we recorded late is older at Stripe than its date here, so these stop well short of the list's end.
        unseen = {each.reference: each for each in sent.filter(refund_date__gt=timezone.localdate(self._since()))}
        for refund in self._listed(self._api.refunds, since):
            unseen.pop(refund.id, None)
            ours = following.row_of_refund(refund)
            if ours is None or reasons.is_undelivered(refund):
                self._catch_up(partial(_row_about, refund), partial(following.follow_refund, refund, self._today))
        for ours in unseen.values():
            _not_borne_out(ours, f"{ours} is not among Stripe's recent refunds.")

    def _disputes(self) -> None:
        taken: defaultdict[str, Decimal] = defaultdict(Decimal)
        for dispute in self._listed(self._api.disputes, self._since(_DISPUTES_CHANGE_FOR)):
            if dispute.payment_intent:
                taken[dispute.payment_intent] += following.taken_back_by(dispute)
        for reference, amount in taken.items():
            find = Payment.objects.filter(processor="stripe", reference=reference).first
            payment = find()
            if payment and payment.returned_amount != min(amount, payment.amount):
                self._catch_up(find, partial(following.follow_disputes, reference, self._today))

    def _setups(self) -> None:
        for intent in self._listed(self._api.setup_intents, self._since(_SETUPS_CHANGE_FOR)):
            self._catch_up(partial(row_of, SavedMethod, intent), partial(following.follow_setup, intent, self._today))


def _not_borne_out(ours: Payment | Refund, detail: str) -> None:
    note_discrepancy(Kind.NOT_AT_STRIPE, ours.reference or str(ours), ours.amount, account=ours.account, detail=detail)


def _row_about(thing: Any) -> Model | None:
    match thing.object:
        case "refund":
            return following.row_of_refund(thing)
        case "setup_intent":
            return row_of(SavedMethod, thing)
        case "dispute":
            return Payment.objects.filter(reference=thing.payment_intent).first()
        case "mandate":
            return SavedMethod.objects.filter(reference=thing.payment_method).first()
        case "payment_method":
            return SavedMethod.objects.filter(reference=thing.id).first()
    return row_of(Payment, thing)


def _state_of(row: Model | None) -> list[object]:
    return [getattr(row, name, None) for name in ("status", "returned_amount", "verification_url")]
