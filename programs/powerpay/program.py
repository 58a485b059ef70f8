from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from django.db import transaction
from django.db.models import Max, QuerySet
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.figures import dollars
from accounts.lookups import Among
from accounts.notices.addresses import working_channel
from accounts.periods import DAY, Period, add_months
from accounts.quantities import in_whole_dollars
from accounts.refusals import Refusal
from accounts.sentences import say, together
from billing.bills.drafting import Draft
from billing.bills.models import Bill
from billing.charts import Chart, trace
from billing.chores import Chore, Turn, one_by_one
from billing.cutoffs.cases import open_case
from billing.enrollment.eligibility import Choices
from billing.enrollment.models import RateEnrollment
from billing.hooks import Alert, AlertKind, Card, Hold, Prepayment
from billing.ledger.balances import balance_of, standing, sum_of, with_balances
from billing.ledger.posting import has_had_final_bill
from billing.ledger.statement import statement_of
from billing.payments.in_flight import in_flight
from billing.payments.models import Payment
from billing.rating.facts import Facts
from billing.rating.lines import cents
from billing.tariffs.library import current_book
from billing.usage.typical import average_bill
from programs.base import Program, register
from programs.conflicts import has_trait
from programs.powerpay import charging, membership, old_debt, watching
from programs.powerpay.actions import DAYS_TO_COMPLETE, Join, Leave, SetThreshold
from programs.powerpay.arrears import arrears_of
from programs.powerpay.details import PowerPayDetailsSerializer
from programs.powerpay.models import (
    ARREARS_PERCENT,
    MOST_ARREARS,
    STARTING_BALANCE,
    PowerPayPlan,
    active_plan,
    open_plan,
)
from programs.standing import Fact, State, Status

LARGEST_METER_AMPS = 200


def _last_day_to_pay(request: PowerPayPlan) -> date:
    """A request has a week, or longer if a payment toward it failed on our side."""
    last_day = request.requested_date + timedelta(days=DAYS_TO_COMPLETE)
    tries = request.account.payments.filter(pk__gt=request.last_payment_before, paid_date__lte=last_day)
    excused_to: date | None = tries.aggregate(last=Max("excused_to_date"))["last"]
    return max(last_day, excused_to or last_day)


def _active() -> QuerySet[PowerPayPlan]:
    return PowerPayPlan.objects.filter(status=PowerPayPlan.Status.ACTIVE)


def _status_of_request(plan: PowerPayPlan) -> Status:
    needed = membership.still_needed(plan)
    pay_by_date = _last_day_to_pay(plan)
    return Status(
        say(_("Waiting for your first %(starting_balance)s"), starting_balance=in_whole_dollars(STARTING_BALANCE)),
        [Fact("needed", "Still to pay in", needed), Fact("by", "By", pay_by_date)],
        pay=needed,
        state=State.WAITING_FOR_PAYMENT,
        details={"threshold": plan.threshold, "still_needed": needed, "pay_by_date": pay_by_date, "days": []},
    )


def _card(plan: PowerPayPlan, today: date) -> dict[str, Any]:
    """Home and the program's page both show these figures."""
    statement = statement_of(plan.account, today)
    cost = watching.daily_cost(plan, today)
    return {
        "balance": statement.credit,
        "cost": cost,
        "days": watching.days_left(statement.credit, cost),
        "arrears": statement.prepaid_debt,
        "arrears_percent": ARREARS_PERCENT,
        "top_up": max(statement.top_up_needed, Decimal(f"{STARTING_BALANCE}.00")),
    }


def _chart(charges: list[tuple[date, Decimal]]) -> Chart:
    days = [f"{day:%b} {day.day}" for day, _cost in charges]
    costs = [cost for _day, cost in charges]
    rows = [[day, dollars(cost)] for day, cost in zip(days, costs, strict=True)]
    bars = [trace("bar", "usage", "Cost", days, costs)]
    return Chart("powerpay-chart", "What each day cost", bars, ["Day", "Cost"], rows, "$")


@register
class PowerPay(Program):
    slug, name, position = "powerpay", "PowerPay", 20
    summary = "Pay as you go. Top up when you like, see each day's cost, and have no deposit or late fees."
    actions = [Join, SetThreshold, Leave]
    displaces = ("agreement", "deposit")
    only_with = (PowerPayPlan,)
    details_serializer = PowerPayDetailsSerializer

    def is_on(self, account: ServiceAccount, today: date) -> bool:
        return open_plan(account) is not None

    def barriers(self, account: ServiceAccount, today: date, *, by_staff: bool) -> Iterable[Refusal]:
        meter = account.premises.meter_on(max(today, account.move_in_date))
        if not (meter and meter.is_ami and meter.amp_rating <= LARGEST_METER_AMPS):
            why = _("PowerPay needs a digital meter rated at %(most_amps)s amps or less.")
            yield Refusal("needs_ami_meter", say(why, most_amps=LARGEST_METER_AMPS))
        if not working_channel(account):
            why = _("PowerPay needs an email address or mobile number that works, for its warnings.")
            yield Refusal("needs_contact", why)
        if (debt := membership.debt_to_carry(account)) > MOST_ARREARS:
            why = _("Up to %(most_arrears)s of debt can come with you. Pay %(amount_to_pay)s first.")
            told = say(why, most_arrears=in_whole_dollars(MOST_ARREARS), amount_to_pay=debt - MOST_ARREARS)
            yield Refusal("owes_too_much", told)
        try:
            Choices(current_book(), account, today)
        except Refusal as refusal:
            yield refusal
        if (
            not by_staff
            and standing(account, today).past_due
            and (last := membership.last_carried_debt(account, today))
        ):
            why = _(
                "You brought a debt onto PowerPay within the year. Pay what is past due first, or wait until "
                "%(rejoin_date)s."
            )
            yield Refusal("arrears_again", say(why, rejoin_date=add_months(last, 12)))
        lately = account.powerpay_plans.filter(
            status=PowerPayPlan.Status.NOT_COMPLETED, requested_date__gte=today - timedelta(days=30)
        )
        if open_case(account) and lately.count() >= 2:
            why = _(
                "You began to join twice in %(days)s days without finishing, and have a cut-off notice. "
                "Call us for help."
            )
            yield Refusal("started_twice", say(why, days=30))

    def effect(self, account: ServiceAccount, today: date) -> str:
        daily = cents(average_bill(account, today) * 12 / 365)
        days = watching.days_left(Decimal(STARTING_BALANCE), daily)
        told = _(
            "Your electricity costs about %(daily_cost)s a day, so the first %(starting_balance)s would last about "
            "%(days)s days."
        )
        return say(told, daily_cost=daily, starting_balance=in_whole_dollars(STARTING_BALANCE), days=days)

    def status(self, account: ServiceAccount, today: date) -> Status | None:
        if not (plan := open_plan(account)):
            return None
        if plan.status == PowerPayPlan.Status.PENDING:
            return _status_of_request(plan)
        card = _card(plan, today)
        facts = [Fact("balance", "Balance", card["balance"])]
        if card["days"] is not None:
            facts.append(Fact("daily_cost", "Recent cost a day", card["cost"]))
            facts.append(Fact("days_left", "Days it should last", card["days"]))
        facts.append(Fact("arrears", "Earlier debt still to repay", card["arrears"]))
        facts.append(Fact("threshold", "We warn you at", plan.threshold))
        charges = watching.daily_charges(plan, today - timedelta(days=30))
        details = {
            "threshold": plan.threshold,
            "balance": card["balance"],
            "daily_cost": card["cost"],
            "days_left": card["days"],
            "arrears": card["arrears"],
            "arrears_percent": ARREARS_PERCENT,
            "top_up": card["top_up"],
            "days": [{"date": day, "cost": cost} for day, cost in charges],
        }
        return Status(
            plan.get_status_display(),
            facts,
            chart=_chart(charges) if charges else None,
            pay=card["top_up"],
            pay_verb="Top up",
            details=details,
        )

    def end(self, account: ServiceAccount, why: str, today: date) -> None:
        if plan := open_plan(account):
            membership.settle(plan, today)
            told = [why]
            if not has_had_final_bill(account):
                told.append(_("You get a monthly bill from now on. Anything that you still owe is on the next one."))
            self.tell(account, "You are off PowerPay" if plan.start_date else "PowerPay did not start", told, today)

    def prepaid(self, accounts: Collection[ServiceAccount]) -> Iterable[int]:
        return (
            _active().filter(Among("account", (account.pk for account in accounts))).values_list("account", flat=True)
        )

    def prepayments(self, accounts: Collection[ServiceAccount]) -> Mapping[int, Prepayment]:
        account_ids = list(self.prepaid(accounts))
        debts = arrears_of(account_ids) if account_ids else {}
        return {pk: Prepayment(debt=debt, percent=ARREARS_PERCENT) for pk, debt in debts.items()}

    def expects_payment(self, account: ServiceAccount) -> bool:
        return open_plan(account) is not None

    def add_facts(self, periods: Mapping[ServiceAccount, Period], facts: dict[ServiceAccount, Facts]) -> None:
        """Sheet 104-2: a final bill on PowerPay takes the whole month's fixed charges, however often it is priced."""
        for account, period in periods.items():
            if period.end == account.move_out_date:
                started = account.powerpay_plans.exclude(start_date=None)
                if started.exclude(end_date__lt=period.end).exists():
                    facts[account] = facts[account].but(whole_fixed_charges=True)

    def needs_corrected_bill(self, draft: Draft, change: Decimal) -> bool:
        """No bill is coming, and an increase must not empty the balance."""
        return open_plan(draft.account) is not None

    def add_to_bills(self, drafts: Sequence[Draft], today: date) -> None:
        charging.true_up(drafts)
        for draft in drafts:
            if draft.is_final and not draft.replaces and (plan := open_plan(draft.account)):
                membership.settle(plan, today)

    def bills_issued(self, bills: Sequence[Bill], today: date) -> None:
        charging.recheck_cut_offs({bill.account: bill.period for bill in bills}, today)
        accounts = [bill.account for bill in bills if bill.is_statement]
        if not accounts:
            return
        corrected = [bill.account for bill in bills if bill.replaces_id]
        for plan in _active().filter(account__in=corrected) if corrected else ():
            old_debt.take_off_reductions(plan, today)
        moved = RateEnrollment.objects.filter(account__in=accounts).exclude(judged_date=None)
        for enrollment in moved.select_related("account"):
            self._end_if_the_rate_is_not_for_it(enrollment.account, today)
        self._watch(accounts, today)

    def _end_if_the_rate_is_not_for_it(self, account: ServiceAccount, today: date) -> None:
        if active_plan(account) and has_trait(account, "postpaid_rate", today):
            self.end(account, _("The tariff has moved you to a rate that PowerPay is not offered on."), today)

    def payment_changed(self, payment: Payment, today: date) -> None:
        account = payment.account
        plan = account.powerpay_plans.order_by("pk").last()
        if plan is None:
            return
        if plan.status == PowerPayPlan.Status.ACTIVE:
            membership.share_with_arrears(plan, payment, today)
        elif payment.status == Payment.Status.POSTED:
            if self._was_paid_in_time(plan, payment, today):
                plan.status = PowerPayPlan.Status.PENDING
                plan.end_date = None
                plan.save()
                record(account, None, f"Reopened {plan}", "Its first payment had been made in time")
            # It starts before anything else can take this payment for its own.
            if plan.status == PowerPayPlan.Status.PENDING and not self._start_if_paid(plan, today):
                self._ask_for_the_rest(plan, today)

    def _ask_for_the_rest(self, plan: PowerPayPlan, today: date) -> None:
        needed = membership.still_needed(plan)
        subject = say(_("PowerPay starts once you pay %(still_needed)s more"), still_needed=needed)
        why = _(
            "We need %(starting_balance)s for your balance, and at most %(most_arrears)s of earlier debt can come "
            "with you."
        )
        told = say(
            why, starting_balance=in_whole_dollars(STARTING_BALANCE), most_arrears=in_whole_dollars(MOST_ARREARS)
        )
        self.tell(plan.account, subject, [told], today)

    def _was_paid_in_time(self, plan: PowerPayPlan, payment: Payment, today: date) -> bool:
        """A request lapses after a week. Money that was paid within that week can reach us later."""
        last_day = _last_day_to_pay(plan)
        has_lapsed = plan.status == PowerPayPlan.Status.NOT_COMPLETED and (plan.end_date or today) > last_day
        if not has_lapsed or not plan.requested_date <= payment.paid_date <= last_day:
            return False
        in_time = plan.account.payments.filter(
            status=Payment.Status.POSTED, paid_date__range=(plan.requested_date, last_day)
        )
        return sum_of(in_time) >= STARTING_BALANCE and self.barrier(plan.account, today, by_staff=True) is None

    def _start_if_paid(self, plan: PowerPayPlan, today: date) -> bool:
        """Gives False if it is still waiting for money."""
        account = plan.account
        if membership.still_needed(plan):
            return False
        try:
            with transaction.atomic():
                membership.activate(plan, today)
        except Refusal as refusal:
            # The payment that got it this far must still post.
            self.end(account, refusal.message, today)
        else:
            self.tell(account, _("You are on PowerPay"), [together(statement_of(account, today).sentences())], today)
        return True

    def account_changed(self, account: ServiceAccount, today: date) -> None:
        if has_had_final_bill(account):
            membership.give_back_unbilled_days(account, today)
            self.end(account, "Your account has closed.", today)
            return
        plan = open_plan(account)
        if plan is None:
            return
        if plan.status == PowerPayPlan.Status.PENDING:
            self._start_if_paid(plan, today)
            return
        old_debt.take_off_reductions(plan, today)
        if account.enrollments.exclude(judged_date=None).exists():
            self._end_if_the_rate_is_not_for_it(account, today)
        if active_plan(account):
            watching.watch(account, plan, today)

    def holds(self, account: ServiceAccount, today: date) -> Iterable[Hold]:
        plan = open_plan(account)
        if plan is None:
            return
        if plan.status == PowerPayPlan.Status.PENDING:
            # Only the first try holds things up, or a string of debits that bounce could do so for ever.
            tries = account.payments.filter(pk__gt=plan.last_payment_before)
            has_bounced = any(payment.was_counted for payment in tries.filter(status=Payment.Status.FAILED))
            if in_flight(account) >= membership.still_needed(plan) and not has_bounced:
                yield Hold("powerpay", _("Your first PowerPay payment is on its way."), pauses_collection=True)
            return
        estimated = watching.charged_on_estimates(plan, today)
        if estimated and balance_of(account) < estimated:
            yield Hold("estimated", "Your balance has run out only by our estimate, so we are waiting for readings.")

    def home_card(self, account: ServiceAccount, today: date) -> Card | None:
        if not (plan := active_plan(account)):
            return None
        return Card("programs/powerpay_card.html", _card(plan, today))

    def alerts(self, account: ServiceAccount, today: date) -> Iterable[Alert]:
        if (plan := open_plan(account)) and plan.status == PowerPayPlan.Status.PENDING:
            needed = membership.still_needed(plan)
            yield Alert(
                "info",
                say(_("PowerPay starts once you pay %(still_needed)s."), still_needed=needed),
                f"{account.url('pay')}?amount={needed}",
                "Pay now",
                kind=AlertKind.POWERPAY,
            )

    def moving_out(self, account: ServiceAccount, today: date) -> Iterable[str]:
        if active_plan(account):
            yield (
                "PowerPay ends. The final bill takes a whole month's fixed charges and any earlier debt, "
                "and the rest of your balance is refunded."
            )

    def chores(self) -> Iterable[Chore]:
        yield Chore(
            "PowerPay days", Turn.CHARGE, lambda today: _active().filter(charged_to_date__lt=today), self._charge
        )
        yield Chore(
            "Credits for moved debts",
            Turn.FOLLOW_UP,
            old_debt.credits_left_behind,
            one_by_one(old_debt.send_credit_after_debt),
        )
        yield Chore("PowerPay requests", Turn.FOLLOW_UP, self._unfinished, one_by_one(self._give_up))

    def _charge(self, accounts: Sequence[ServiceAccount], today: date) -> None:
        by_id = {account.pk: account for account in accounts}
        charging.charge_days({by_id[plan.account_id]: plan for plan in _active().filter(account__in=by_id)}, today)
        periods = {account: account.period_of(today - DAY) for account in accounts}
        charging.recheck_cut_offs({account: period for account, period in periods.items() if period}, today)
        self._watch(accounts, today)

    def _watch(self, accounts: Sequence[ServiceAccount], today: date) -> None:
        by_id = {account.pk: account for account in accounts}
        owed = dict(with_balances(ServiceAccount.objects.filter(pk__in=by_id)).values_list("pk", "balance"))  # type: ignore[misc]
        for plan in _active().filter(account__in=by_id):
            watching.watch(by_id[plan.account_id], plan, today, -cents(owed[plan.account_id]))

    def _unfinished(self, today: date) -> QuerySet[PowerPayPlan]:
        return PowerPayPlan.objects.filter(
            status=PowerPayPlan.Status.PENDING, requested_date__lt=today - timedelta(days=DAYS_TO_COMPLETE)
        )

    def _give_up(self, account: ServiceAccount, today: date) -> None:
        plan = self._unfinished(today).filter(account=account).first()
        if plan and today > _last_day_to_pay(plan) and not in_flight(account):
            why = _("The first %(starting_balance)s was not paid in time.")
            self.end(account, say(why, starting_balance=in_whole_dollars(STARTING_BALANCE)), today)
