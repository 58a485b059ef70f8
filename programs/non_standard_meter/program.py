from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from decimal import Decimal

from django.db.models import Max, Q, QuerySet
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.meters.exchanging import meter_exchanged
from accounts.periods import Month
from accounts.refusals import Refusal
from accounts.sentences import say
from billing.bills.drafting import Draft, Extra
from billing.chores import Chore, Turn, one_by_one
from billing.collections.debts import collectible, collectible_on
from billing.fees.charging import post_fee
from billing.ledger.adjustments import can_cancel, cancellation_of
from billing.ledger.models import Kind
from billing.ledger.posting import post
from billing.rating.schedules import Item
from billing.tariffs.library import current_book
from programs.base import Action, Program, register
from programs.non_standard_meter.details import NonStandardMeterDetailsSerializer
from programs.non_standard_meter.exchanges import follow_exchange
from programs.non_standard_meter.models import MeterOptOut, open_opt_out
from programs.standing import Fact, State, Status

Stage = MeterOptOut.Status
TO_ACKNOWLEDGE = timedelta(days=60)
# The sheet ends the service if the monthly fee is not paid, and does not say after how long.
UNPAID_FOR = timedelta(days=30)
# The purpose of its ledger entries.
_MONTHLY_FEE = "non_standard_meter_fee"
_STATES = {
    Stage.REQUESTED: State.WAITING_FOR_SIGNATURE,
    Stage.ACKNOWLEDGED: State.WAITING_FOR_VISIT,
    Stage.IN_SERVICE: State.ON,
    Stage.RETURNING: State.ENDING,
}

meter_exchanged.connect(follow_exchange)


def fee(code: str, today: date) -> Item:
    return current_book().item("NON-STD", code, Month.of(today))


def fees(today: date) -> tuple[Decimal, Decimal]:
    return fee("one_time", today).known_price, fee("monthly", today).known_price


class Request(Action):
    slug, title = "join", "Ask for one"
    is_joining = True

    def terms(self) -> list[str]:
        told = _("Asking costs nothing. You then have %(days_to_sign)s days to read and sign the acknowledgement.")
        return [say(told, days_to_sign=TO_ACKNOWLEDGE.days)]

    def perform(self) -> str:
        MeterOptOut.objects.create(account=self.account, requested_date=self.today)
        told = say(_("Sign the acknowledgement by %(sign_by_date)s."), sign_by_date=self.today + TO_ACKNOWLEDGE)
        self.program.tell(self.account, "Your request for a non-standard meter", [told], self.today)
        return told


class Acknowledge(Action):
    slug, title = "acknowledge", "Sign the acknowledgement"
    needs_consent = moves_money = True

    def is_offered(self) -> bool:
        waiting = self.account.meter_opt_outs.filter(status=Stage.REQUESTED)
        return waiting.filter(requested_date__gte=self.today - TO_ACKNOWLEDGE).exists()

    def terms(self) -> list[str]:
        once, monthly = fees(self.today)
        return [
            say(_("I pay %(one_time_fee)s once, before the meter is changed. It is not refunded."), one_time_fee=once),
            say(_("%(monthly_fee)s is added to every bill while I have the meter."), monthly_fee=monthly),
            "Your staff may come to read it each month. If they cannot get to it I may be charged a fee, "
            "and after two times it is replaced with a digital one. So it is if I do not pay the monthly fee.",
            "I cannot have a time-of-day rate or PowerPay, or see my use by the hour. Reconnection has a fee.",
        ]

    def perform(self) -> str:
        item, opt_out = fee("one_time", self.today), self.account.meter_opt_outs.get(status=Stage.REQUESTED)
        once = {"source": f"{opt_out.plan}/once"}
        opt_out.fee = post_fee(
            self.account, "fee:non_standard_meter", item.name, item.known_price, self.by, self.today, **once
        )
        opt_out.status = Stage.ACKNOWLEDGED
        opt_out.save()
        told = _("Once the %(one_time_fee)s is paid, we will come and change the meter.")
        return say(told, one_time_fee=item.known_price)


class Leave(Action):
    slug, title = "leave", "Keep or go back to a digital meter"

    def is_offered(self) -> bool:
        opt_out = open_opt_out(self.account)
        return opt_out is not None and opt_out.status != Stage.RETURNING

    def terms(self) -> list[str]:
        return [
            "No monthly fee is charged for any period that starts from today. "
            "A one-time fee that you have paid is not refunded."
        ]

    def perform(self) -> str:
        self.program.end(self.account, "You asked us to.", self.today)
        return "It is done. There is no charge for a digital meter."


@register
class NonStandardMeter(Program):
    slug, name, position = "non-standard-meter", "Non-standard meter", 40
    summary = "A meter that sends nothing by radio, and is read by hand each month."
    actions = [Request, Acknowledge, Leave]
    only_with = (MeterOptOut,)
    details_serializer = NonStandardMeterDetailsSerializer

    def is_on(self, account: ServiceAccount, today: date) -> bool:
        return open_opt_out(account) is not None

    def barriers(self, account: ServiceAccount, today: date, *, by_staff: bool) -> Iterable[Refusal]:
        if not account.premises.meter_on(max(today, account.move_in_date)):
            yield Refusal("no_meter", "This service has no meter.")

    def effect(self, account: ServiceAccount, today: date) -> str:
        once, monthly = fees(today)
        told = _(
            "It would cost %(one_time_fee)s once and %(monthly_fee)s a month: %(first_year_cost)s in the first year."
        )
        return say(told, one_time_fee=once, monthly_fee=monthly, first_year_cost=once + 12 * monthly)

    def status(self, account: ServiceAccount, today: date) -> Status | None:
        if not (opt_out := open_opt_out(account)):
            return None
        monthly_fee = fee("monthly", today).known_price
        facts = [Fact("monthly_fee", "Monthly fee", monthly_fee)]
        sign_by_date = None
        unpaid = None
        if opt_out.status == Stage.REQUESTED:
            sign_by_date = opt_out.requested_date + TO_ACKNOWLEDGE
            facts.append(Fact("acknowledge_by", "Sign by", sign_by_date))
        if opt_out.status == Stage.ACKNOWLEDGED and opt_out.fee:
            unpaid = opt_out.fee.remainder.amount
            facts.append(Fact("fee_unpaid", "One-time fee still to pay", unpaid))
        details = {
            "monthly_fee": monthly_fee,
            "acknowledge_by_date": sign_by_date,
            "fee_unpaid": unpaid,
            "installed_date": opt_out.installed_date,
        }
        state = State.WAITING_FOR_PAYMENT if unpaid else _STATES[Stage(opt_out.status)]
        return Status(opt_out.get_status_display(), facts, pay=unpaid, state=state, details=details)

    def end(self, account: ServiceAccount, why: str, today: date) -> None:
        if not (opt_out := open_opt_out(account)) or opt_out.status == Stage.RETURNING:
            return
        if opt_out.fee and not opt_out.is_paid and can_cancel(opt_out.fee):
            post([cancellation_of(opt_out.fee, today)])
        opt_out.status = Stage.RETURNING if opt_out.installed_date else Stage.ENDED
        opt_out.fee_end_date = today
        opt_out.save()
        record(account, None, f"Ended {opt_out}", why)
        told = [
            why,
            "We will come and fit a digital meter." if opt_out.installed_date else "Your meter stays as it is.",
        ]
        self.tell(account, "Your non-standard metering has ended", told, today)

    def add_to_bills(self, drafts: Sequence[Draft], today: date) -> None:
        new = {draft.account.pk: draft for draft in drafts if not draft.replaces}
        for opt_out in MeterOptOut.objects.filter(account__in=new, installed_date__isnull=False):
            draft = new[opt_out.account_id]
            period = draft.rated.period
            if (
                opt_out.installed_date
                and opt_out.installed_date < period.end
                and period.start < (opt_out.fee_end_date or period.end)
            ):
                item = fee("monthly", period.last_day)
                draft.extras.append(
                    Extra(Kind.FEE, opt_out.plan, item.name, item.known_price, plan=opt_out.plan, purpose=_MONTHLY_FEE)
                )

    def account_changed(self, account: ServiceAccount, today: date) -> None:
        for opt_out in account.meter_opt_outs.filter(unpaid_due_date__isnull=False):
            assert opt_out.fee_end_date
            if not collectible_on(account, opt_out.fee_end_date, due_by=opt_out.unpaid_due_date):
                self._take_back_the_end(account, opt_out, today)

    def _take_back_the_end(self, account: ServiceAccount, opt_out: MeterOptOut, today: date) -> None:
        """Bills that went out meanwhile stay without the monthly fee, since the mistake was ours."""
        opt_out.unpaid_due_date = None
        opt_out.save()
        record(account, None, f"Took back the end of {opt_out}", "The monthly fee was not owed on that day.")
        if today >= account.service.end:
            return
        if opt_out.status == Stage.RETURNING:
            opt_out.status = Stage.IN_SERVICE
            opt_out.fee_end_date = None
            opt_out.save()
            outcome = _("You keep your meter, and its monthly fee goes on as before.")
        elif self.is_on(account, today) or self.barrier(account, today):
            outcome = _("Your service has changed since then, so call us and we will put this right with you.")
        else:
            _order_again(opt_out, today)
            outcome = _(
                "We will put a non-standard meter back, with no new one-time fee. Tell us if you do not want it."
            )
        why = _("We ended your non-standard metering for an unpaid fee. We now know that you were not behind.")
        self.tell(account, _("We were wrong to end your non-standard metering"), [why, outcome], today)

    def chores(self) -> Iterable[Chore]:
        yield Chore("Non-standard meters", Turn.FOLLOW_UP, self._lapsing, one_by_one(self._end_if_lapsed))

    def _lapsing(self, today: date) -> QuerySet[MeterOptOut]:
        unsigned = Q(status=Stage.REQUESTED, requested_date__lt=today - TO_ACKNOWLEDGE)
        long_behind = Q(
            status=Stage.IN_SERVICE,
            account__remainders__amount__gt=0,
            account__remainders__due_date__lt=today - UNPAID_FOR,
        )
        moved_out = Q(account__move_out_date__lte=today) & ~Q(status__in=(Stage.RETURNING, Stage.ENDED))
        return MeterOptOut.objects.filter(unsigned | long_behind | moved_out)

    def _end_if_lapsed(self, account: ServiceAccount, today: date) -> None:
        opt_out = self._lapsing(today).filter(account=account).first()
        if not opt_out:
            return
        if today >= account.service.end:
            self.end(account, "Your account has closed.", today)
        elif opt_out.status == Stage.REQUESTED:
            self.end(account, "The acknowledgement was not signed in time.", today)
        elif due_date := _due_date_of_unpaid_fee(account, today):
            opt_out.unpaid_due_date = due_date
            opt_out.save()
            self.end(account, "The monthly fee was not paid.", today)


def _due_date_of_unpaid_fee(account: ServiceAccount, today: date) -> date | None:
    """A monthly fee is not unpaid while the money for it is on its way, or what is left is under dispute."""
    overdue = account.remainders.filter(entry__purpose=_MONTHLY_FEE, amount__gt=0, due_date__lt=today - UNPAID_FOR)
    due_date: date | None = overdue.aggregate(latest=Max("due_date"))["latest"]
    if due_date and collectible(account, today, due_by=due_date):
        return due_date
    return None


def _order_again(ended: MeterOptOut, today: date) -> None:
    """The one-time fee that was paid passes to a new request, which then waits only for the meter."""
    paid_fee = ended.fee
    ended.fee = None
    ended.save()
    MeterOptOut.objects.create(account=ended.account, status=Stage.ACKNOWLEDGED, requested_date=today, fee=paid_fee)
