"""Every figure on the operations page, section by section. docs/operations.md says what to do about each."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime

from django.db.models import Model

from accounts.claims.models import Claim
from accounts.doubts.models import Doubt
from accounts.notices.models import Cause, DeadAddress, LetterBatch, Notice
from accounts.notices.resending import CAUSES_WORTH_ANOTHER_TRY
from accounts.periods import DAY
from accounts.usage.accuracy import MeterTest
from accounts.usage.models import UsageImport
from accounts.weather.models import WeatherArea
from billing.bills.models import Bill, BillBatch, BillingException, BillRecheck, BillRun
from billing.bills.plausibility import IMPLAUSIBLE
from billing.cutoffs.models import Forecast, SafetyShutoff, ServiceOrder
from billing.daily.models import DailyException
from billing.deposits.models import DepositInterestRate
from billing.disputes.models import Dispute
from billing.market.models import MarketPrice
from billing.payments.models import Payment, Refund, Remittance
from billing.payments.reconciliation.models import Discrepancy, Reconciliation
from billing.repricing.models import Repricing
from billing.requests.models import ServiceRequest
from billing.service.models import Application
from billing.tariffs.models import TariffVersion
from programs.generation.models import PurchaseAgreement
from programs.lighting.models import LightRemoval
from programs.medical.models import Certificate
from pso_portal.operations import conditions, prices, services
from pso_portal.operations.backlogs import STALLED, Backlog, unlisted
from pso_portal.operations.broker import queued_tasks
from pso_portal.operations.figures import Figure

WEEK = 7 * DAY


@dataclass(frozen=True)
class Gauge:
    """A figure that is not a plain backlog, and the model that one must be allowed to view."""

    model: type[Model]
    read: Callable[[datetime], Figure]


Gauges = Iterator[Gauge | Backlog]


def queues() -> Gauges:
    batches = BillBatch.objects.filter(finished_at=None).values_list("run", flat=True)
    rechecks = BillRecheck.objects.values_list("bill", flat=True)
    importing = {"status__in": (UsageImport.Status.QUEUED, UsageImport.Status.READING, UsageImport.Status.STORING)}
    queued, processing = {"status__exact": Payment.Status.QUEUED}, {"status__exact": Payment.Status.PROCESSING}
    refunding = {"status__exact": Refund.Status.QUEUED}
    orders = {"status__in": ServiceOrder.OPEN}
    reconnect = orders | {"action__exact": ServiceOrder.Action.RECONNECT}
    disconnect = orders | {"action__exact": ServiceOrder.Action.DISCONNECT}

    yield Gauge(BillRun, queued_tasks)
    yield Gauge(BillRun, lambda now: unlisted("batches", "Batches of accounts to bill", batches, of=BillRun))
    yield Gauge(Bill, lambda now: unlisted("rechecks", "Bills to recheck", rechecks, of=Bill))
    yield Backlog("imports", "Usage imports under way", UsageImport, importing, "touched_at", STALLED)
    yield Backlog("payments_queued", "Payments to send to the processor", Payment, queued, "created_at", STALLED)
    yield Backlog(
        "payments_processing", "Payments with the processor", Payment, processing, "created_at", WEEK, latest_only=True
    )
    yield Backlog("refunds_queued", "Refunds to send to the processor", Refund, refunding, "refund_date", 2 * DAY)
    yield Backlog("reconnections", "Orders to reconnect", ServiceOrder, reconnect, "created_at")
    yield Backlog("disconnections", "Orders to disconnect", ServiceOrder, disconnect, "created_at", patience=None)


def exceptions(now: datetime) -> Gauges:
    still_open = {"closed_date__isnull": True}
    implausible = still_open | {"code": IMPLAUSIBLE}
    doubted = {"status__exact": Doubt.Status.WAITING}
    unquoted = {"status__exact": LightRemoval.Status.TO_QUOTE}
    unmatched = {"payment__isnull": True, "set_aside_reason__exact": ""}
    refused = {"status__exact": UsageImport.Status.REFUSED, "requested_at__gte": now - WEEK}

    yield Backlog("billing_exceptions", "Periods that could not be billed", BillingException, still_open, "opened_date")
    yield Backlog("held_bills", "Of those, bills held as implausible", BillingException, implausible, "opened_date")
    yield Backlog("doubtful_readings", "Meters with doubtful readings", Doubt, doubted, "found_date")
    yield Backlog("light_quotes", "Light removals to quote", LightRemoval, unquoted, "requested_date", WEEK)
    yield Backlog("daily_exceptions", "Daily chores that failed", DailyException, {}, "opened_date")
    yield Backlog("unmatched_payments", "Payments that match no account", Remittance, unmatched, "paid_date")
    yield Backlog("refused_imports", "Usage files refused in the last week", UsageImport, refused, patience=None)


def stale_prices() -> Gauges:
    undecided = {"stage__exact": Repricing.Stage.UNDECIDED}

    yield Gauge(TariffVersion, prices.overdue_versions)
    yield Gauge(TariffVersion, prices.unchecked_versions)
    yield Gauge(TariffVersion, prices.assumed_versions)
    yield Backlog("repricings", "Superseded prices that wait for a decision", Repricing, undecided, "started_at", WEEK)
    yield Gauge(Repricing, prices.unpriced_accounts)
    yield Gauge(MarketPrice, prices.missing_market_prices)
    yield Gauge(DepositInterestRate, prices.missing_interest_rates)
    yield Gauge(Forecast, prices.missing_forecast)


def notices(now: datetime) -> Gauges:
    waiting = {"status__exact": Notice.Status.WAITING}
    electronic = waiting | {"channel__in": (Notice.Channel.EMAIL, Notice.Channel.TEXT)}
    untried, retried = electronic | {"attempts": 0}, electronic | {"attempts__gt": 0}
    failed: dict[str, object] = {"status__exact": Notice.Status.FAILED, "notice_date__gte": now.date() - WEEK}
    # Those to dead addresses are expected, and are counted by their addresses.
    failed |= {"cause__in": CAUSES_WORTH_ANOTHER_TRY, "is_outdated__exact": 0}
    dead = {"cause__exact": Cause.ADDRESS, "found_date__gte": now.date() - WEEK}
    letters = waiting | {"channel__exact": Notice.Channel.LETTER, "batch__isnull": True}
    letters |= {"next_attempt_at__lte": now}
    unmailed = {"mailed_date__isnull": True}

    yield Backlog("notices_waiting", "Emails and texts to send", Notice, untried, "next_attempt_at", STALLED)
    yield Backlog("notices_retrying", "Emails and texts being tried again", Notice, retried, "notice_date")
    yield Backlog("notices_failed", "Undeliverable notices in the last week", Notice, failed, latest_only=True)
    yield Backlog("dead_addresses", "Dead addresses found in the last week", DeadAddress, dead, patience=None)
    yield Backlog("letters", "Letters to print", Notice, letters, "next_attempt_at", 2 * DAY)
    yield Backlog("letter_batches", "Letter batches not yet mailed", LetterBatch, unmailed, "printed_date", 2 * DAY)


def outside_services(now: datetime) -> Gauges:
    held_up = {"status__exact": Payment.Status.QUEUED, "faulty_attempts__gt": 0}
    excused = {"excused_to_date__gte": now.date()}
    unexplained = {"explanation__exact": ""}
    turned_back = {"cause__exact": Cause.OURS, "notice_date__gte": now.date() - DAY}

    yield Gauge(Payment, services.silent_services)
    yield Backlog("payments_held_up", "Payments held up by a fault of ours", Payment, held_up, "created_at")
    yield Backlog("refunds_held_up", "Refunds held up by a fault of ours", Refund, held_up, "refund_date")
    yield Backlog("payments_excused", "Payments that have failed on our side lately", Payment, excused)
    yield Gauge(Reconciliation, services.hours_since_reconciliation)
    yield Backlog("discrepancies", "Payment differences and stuck refunds", Discrepancy, unexplained, "found_date")
    yield Backlog(
        "notices_turned_back",
        "Notices turned back by a fault of ours since yesterday",
        Notice,
        turned_back,
        latest_only=True,
    )
    yield Backlog("weather_problems", "Weather areas whose last fetch failed", WeatherArea, {"problem__gt": ""})


def reviews() -> Gauges:
    """A customer is waiting on each of these."""
    urgent = {"status__in": ServiceRequest.OPEN, "kind__in": (ServiceRequest.Kind.HAZARD, ServiceRequest.Kind.OUTAGE)}
    yield Backlog("hazards", "Open reports of hazards and outages", ServiceRequest, urgent)
    for key, label, model, status in (
        ("certificates", "Medical certificates to review", Certificate, Certificate.Status.SUBMITTED),
        ("applications", "Applications for service", Application, Application.Status.WAITING),
        ("disputed_claims", "Claims that someone has disputed", Claim, Claim.Status.DISPUTED),
        ("requests", "New service requests", ServiceRequest, ServiceRequest.Status.RECEIVED),
        ("disputes", "Disputed bills", Dispute, Dispute.Status.OPEN),
        ("generators", "Applications to run a generator", PurchaseAgreement, PurchaseAgreement.Status.APPLIED),
        ("refund_checks", "Refund checks to write", Refund, Refund.Status.CHECK_DUE),
    ):
        yield Backlog(key, label, model, {"status__exact": status})


def conditions_of_service(now: datetime) -> Gauges:
    yield from conditions.deadlines(now)
    yield from conditions.advances()
    yield Gauge(MeterTest, conditions.failed_meters)
    uncleared = {"cleared_date__isnull": True}
    yield Backlog(
        "safety_shutoffs", "Shutoffs for danger or tampering", SafetyShutoff, uncleared, "off_at", patience=None
    )
