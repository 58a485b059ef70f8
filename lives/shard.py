"""Some lives, stepped through each day together in one database, and then judged."""

from datetime import date
from decimal import Decimal
from functools import partial

from accounts.periods import instant
from billing.cutoffs.conditions import declare_moratorium
from billing.daily.tasks import run_daily
from billing.deposits.models import DepositInterestRate
from billing.market.prices import store_prices
from billing.payments.models import Refund
from billing.payments.refunds import record_check
from lives import channels, choices, crew, internet, joining, metering, moving, paying, processor, release, sky
from lives.carriers import Carriers
from lives.casting import begin_life
from lives.conditions import conditions_of
from lives.diary import Temper
from lives.household import Household
from lives.judge import rows, twins, verdict
from lives.life import Life
from lives.mistakes import make_mistake
from lives.outcome import Outcome
from lives.post import Post
from lives.run import DAY, Run
from lives.scratch import restore
from lives.script import script_of
from lives.story import story_of
from lives.town import Town
from programs.curtailment.events import call_event
from programs.curtailment.models import CurtailmentEvent
from programs.gect.models import GreenPool
from programs.older_adult.models import CommissionNotice
from pso_portal.garbage import collect_seldom
from pso_portal.tasks import resume_unfinished_work

# Any other choice is the name of a program.
CHOICES = {
    "bounce": choices.bounce,
    "dispute": choices.dispute,
    "extension": choices.extension,
    "agreement": choices.agreement,
    "deposit": choices.deposit,
    "move": moving.move,
    "stop": moving.stop,
    "called off": moving.call_off_a_start,
}
BETWEEN_COMPARISONS = 30 * DAY


def live(run: Run, empty_database: bytes, numbers: list[int], *, tell_stories: bool = False) -> Outcome:
    """The lives must all belong to one shard."""
    restore(empty_database)
    collect_seldom()
    town = Town(run, conditions_of(run, run.shard_of(numbers[0])))
    _enter_staff_data(town)
    shard = Shard(town, numbers)
    for day in town.conditions.days:
        shard.step(day)
    outcome = Outcome(town.counts, lacking=release.lacking())
    for life in shard.everyone:
        _look_at_closed_accounts(life)
        diaries = [household.diary for household in life.households]
        findings = verdict.judge(diaries, life.comparisons, town.conditions, town.counts)
        outcome.findings += [(life.script.number, finding) for finding in findings]
        if tell_stories:
            outcome.story += story_of(life)
    return outcome


def _enter_staff_data(town: Town) -> None:
    for year in range(town.today.year, town.last_day.year + 1):
        DepositInterestRate.objects.create(year=year, short_percent=3, long_percent=4, source="An illustration")
    GreenPool.objects.create(portfolio="all", size_kwh=10**9)
    hours = range(instant(town.today), instant(town.last_day + 2 * DAY), 3600)
    store_prices(dict.fromkeys(hours, Decimal(40)), "An illustration", None, town.today)


def _call_the_commission(town: Town) -> None:
    record_call = release.record_commission_call()
    if not record_call:
        return
    pending = CommissionNotice.objects.filter(cut_off__closed_date=None, cut_off__disconnected_date=None)
    for notice in pending.filter(called_date=None):
        record_call(notice, called_date=town.today, spoke_to="A clerk", by=town.staff, today=town.today)
        town.counts["staff: called the Commission"] += 1


def _look_at_closed_accounts(life: Life) -> None:
    for household in life.households:
        for index in range(len(household.accounts)):
            account = household.fresh_account(index)
            if account.move_out_date:
                with life.town.surviving(household.diary):
                    household.diary.last_shown[account.pk] = channels.shown_by_api(household, index)


class Shard:
    def __init__(self, town: Town, numbers: list[int]) -> None:
        self.town = town
        self.carriers = Carriers(town)
        self.post = Post(town, self.carriers)
        internet.connect({"twilio.invalid": self.carriers.take_text, "weather.invalid": partial(sky.answer, town)})
        processor.make_it_fail(self._life_of)
        self.lives = [begin_life(town, self.carriers, script_of(town.run, number)) for number in numbers]
        for life in self.lives:
            for day, name in life.script.choices:
                choice = CHOICES.get(name, partial(joining.join, program=name))
                life.intend(day, choices.in_turn(life, choice))
            for day, slip in life.script.slips:
                life.intend(day, partial(make_mistake, life, slip))
            if life.script.temper == Temper.NEVER:
                moving.leave_once_cut_off(life)

    @property
    def everyone(self) -> list[Life]:
        return [each for life in self.lives for each in (life, *life.successors)]

    def households(self) -> dict[int, Household]:
        """By account."""
        return {pk: each for life in self.everyone for each in life.households for pk in each.diary.account_ids}

    def step(self, day: date) -> None:
        town = self.town
        town.set_clock(day, 5)
        if day > town.conditions.days[0]:
            self._read_meters()

        town.set_clock(day, 6)
        if day in town.conditions.downtime:
            town.counts["days: the daily task was down"] += 1
        else:
            run_daily()
        self._deliver(sampling=True)

        town.set_clock(day, 7)
        town.do_agenda()
        self._deliver(sampling=True)
        self._sweep()
        self._do_office_work()

        town.set_clock(day, town.conditions.crew_hours[day])
        crew.work_orders(town, self.households(), ("disconnect", "reconnect"))

        town.set_clock(day, 18)
        self._sweep()
        for life in self.everyone:
            with town.surviving(life.leader.diary):
                life.act_on_intentions()
        self._deliver(sampling=False)
        for life in self.everyone:
            with town.surviving(life.leader.diary):
                paying.read_and_pay(life)

        town.set_clock(day, 20)
        self._deliver(sampling=True)
        crew.work_orders(town, self.households(), ("reconnect",))
        for life in self.lives:
            self._compare_twins(life)

    def _read_meters(self) -> None:
        households = self.households().values()
        sites = {site: household for household in households for site in household.sites}
        metering.send_readings(self.town, sites, [self.town.today - DAY])
        for site, household in sites.items():
            if not site.meter.is_ami:
                with self.town.surviving(household.diary):
                    metering.turn_dials(self.town, site)

    def _life_of(self, account_id: int) -> Life:
        return next(life for life in self.everyone for each in life.households if account_id in each.diary.account_ids)

    def _readers(self) -> dict[int, Life]:
        """By account."""
        return {pk: life for life in self.everyone for pk in life.leader.diary.account_ids}

    def _sweep(self) -> None:
        """Beat sends these every minute, but twice a day is all that a life can afford."""
        if self.town.today not in self.town.conditions.downtime:
            resume_unfinished_work()
            self._deliver(sampling=False)

    def _deliver(self, *, sampling: bool) -> None:
        self.carriers.report()
        notices = self.post.collect(self._readers())
        if sampling:
            channels.sample(self.town, self.households(), notices)

    def _do_office_work(self) -> None:
        town = self.town
        today = town.today
        conditions = town.conditions
        sky.get_forecast(town)
        if today == conditions.moratorium[0]:
            declare_moratorium(today, conditions.moratorium[-1], town.staff, "A storm", today)
            town.counts["staff: declared a moratorium"] += 1
        if today in conditions.curtailments:
            call_event(CurtailmentEvent(date=today + DAY, first_hour=15, hours=2), town.staff, town.now)
        if conditions.is_mail_day(today):
            self.post.mail()
            _call_the_commission(town)
        if today.weekday() == 2:
            for refund in Refund.objects.filter(status=Refund.Status.CHECK_DUE):
                record_check(refund, str(refund.pk), town.staff)
                town.counts["staff: wrote a refund check"] += 1

    def _compare_twins(self, life: Life) -> None:
        """Once the daily task has run after a mistake was put right, and monthly from then on."""
        today = self.town.today
        mistakes = life.household.diary.mistakes
        if not (life.twin and mistakes) or life.have_parted or today in self.town.conditions.downtime:
            return
        if any(mistake.first_date < today <= mistake.fixed_date for mistake in mistakes):
            return
        if mistakes[-1].first_date == today:
            return
        if life.compared_date <= mistakes[-1].fixed_date or today >= life.compared_date + BETWEEN_COMPARISONS:
            life.compared_date = today
            mistaken = twins.standing(rows.Rows(life.household.diary.account_ids), life.household.diary, today)
            true = twins.standing(rows.Rows(life.twin.diary.account_ids), life.twin.diary, today)
            life.comparisons.append(twins.Comparison(today, mistaken, true))
