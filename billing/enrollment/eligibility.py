"""Which rates an account may take, and why not the others."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import pairwise

from django.utils.translation import gettext as _

from accounts.customers.models import ServiceAccount
from accounts.periods import DAY, Month, Period, add_months, last_read_date, next_read_date, whole_periods
from accounts.refusals import Refusal
from accounts.sentences import say
from accounts.usage.store import account_readings, days_with_readings, meters_of
from billing import hooks
from billing.enrollment.models import RateEnrollment
from billing.enrollment.rates import enrollment_on, enrollments_of, facts_for, facts_of, rate_on
from billing.enrollment.size import size_barrier
from billing.ledger.balances import standing
from billing.rating.book import Book
from billing.rating.conditions import CONDITIONS, is_meant_for, unmet_by_facts
from billing.rating.devices import load_objection
from billing.rating.load_factor import load_factor_objection
from billing.rating.rates import Condition, Rate, RateCode
from billing.tariffs.published import PublishedRate, published_rates


@dataclass(frozen=True)
class Option(PublishedRate):
    is_current: bool
    barrier: Refusal | None

    @property
    def needs_vehicle(self) -> bool:
        return "electric_vehicle" in self.rate_code.requires


class Choices:
    """An account's position today."""

    def __init__(self, book: Book, account: ServiceAccount, today: date, *, by_staff: bool = False) -> None:
        self.book, self.account, self.today, self.by_staff = book, account, today, by_staff
        self.facts = facts_of(account)
        self.month = Month.of(today)
        self.enrollments = enrollments_of([account])[account.pk]
        self.day = max(today, account.move_in_date)
        code = rate_on(book, account, (each for each in self.enrollments if each != self.pending), self.day)
        self.rate, self.rate_code = book.rate(code, self.month)
        self.current_code = self.rate_code.code
        self.start_date = next_read_date(today, account.read_day) if today >= account.move_in_date else self.day

    @property
    def pending(self) -> RateEnrollment | None:
        chosen = (each for each in self.enrollments if each.cause == RateEnrollment.Cause.CHOSEN)
        return next(
            (enrollment for enrollment in chosen if self.today < enrollment.start_date < self.account.service.end), None
        )

    @property
    def pending_option(self) -> Option | None:
        return self.option(self.pending.rate_code) if self.pending else None

    @cached_property
    def options(self) -> list[Option]:
        """Its own rate first, then the others for this kind of service."""
        others = (
            each.rate_code.code
            for each in published_rates(self.book, self.month, self.facts.utility)
            if is_meant_for(each.rate, each.rate_code, self.facts)
            if each.rate_code.net_billing == self.rate_code.net_billing and not each.rate_code.by_arrangement
            if not self.rate_code.by_arrangement
        )
        return [self.option(code) for code in dict.fromkeys([self.current_code, *others])]

    @cached_property
    def current(self) -> Option:
        return self.option(self.current_code)

    def option(self, code: str) -> Option:
        rate, rate_code = self.book.rate(code, self.month)
        is_current = rate_code.code == self.current_code
        return Option(rate, rate_code, is_current, None if is_current else self._barrier(rate, rate_code))

    @cached_property
    def hold(self) -> Refusal | None:
        """What stops any change at all for now."""
        if self.start_date not in self.account.service:
            return Refusal("service_ends", "This account is closing or closed, so its rate cannot change.")
        for each in self.enrollments:
            if each.cause == RateEnrollment.Cause.AGREED and each.start_date > self.today:
                told = _("Your purchase agreement changes your rate on %(start_date)s.")
                return Refusal("net_billing", say(told, start_date=each.start_date))
        enrollment = enrollment_on(self.enrollments, self.today)
        bound_until = enrollment.bound_until_date if enrollment else None
        if enrollment and bound_until and self.start_date < bound_until:
            # From this day on, the next read day is outside the stay.
            asking_date = last_read_date(bound_until - DAY, self.account.read_day)
            told = _(
                "You chose %(rate)s from %(start_date)s, so it stays until %(stay_end_date)s. You can pick your next "
                "rate from %(choose_from_date)s. If your use has changed for good, call us: we can end the stay early."
            )
            dates = {"start_date": enrollment.start_date, "stay_end_date": bound_until, "choose_from_date": asking_date}
            return Refusal("minimum_stay", say(told, rate=self.current.rate_code.name, **dates))
        return None

    def _barrier(self, rate: Rate, rate_code: RateCode) -> Refusal | None:
        if rate.closed_since:
            return Refusal("rate_closed", f"This rate has taken no new customers since {rate.closed_since.name}.")
        if rate_code.net_billing != self.rate_code.net_billing:
            return Refusal("net_billing", "Net billing starts and ends with a purchase agreement. See Programs.")
        if (rate_code.by_arrangement or self.rate_code.by_arrangement) and not self.by_staff:
            return Refusal("by_arrangement", "That change takes an agreement with us. Call us to make it.")
        return (
            hooks.objection(self.account, rate.traits(rate_code), self.today)
            or self.unmet_condition(rate, rate_code)
            or size_barrier(self.account, self.enrollments, rate, self.rate, self.start_date)
            or self._left_lately(rate)
        )

    def _left_lately(self, rate: Rate) -> Refusal | None:
        own = {name for each in rate.codes for name in (each.code, *each.also)}
        for after, before in pairwise(self.enrollments if rate.months_before_return else ()):
            again = add_months(after.start_date, rate.months_before_return)
            if before.rate_code in own and after.rate_code not in own and self.start_date < again:
                told = _("You left this rate, and can have it again from %(again_date)s.")
                return Refusal("left_lately", say(told, again_date=again))
        return None

    def unmet_condition(self, rate: Rate, rate_code: RateCode) -> Refusal | None:
        if not is_meant_for(rate, rate_code, self.facts):
            return Refusal("other_service", "This rate is for another kind of service.")
        if refusal := self._unmetered_objection(rate, rate_code):
            return refusal
        if objection := self._load_factor_objection(rate):
            return Refusal("load_factor", objection)
        by_facts = unmet_by_facts(rate_code, self.facts)
        for condition in rate_code.requires:
            if condition in by_facts or not self._meets(condition):
                return Refusal(f"needs_{condition}", CONDITIONS[condition].unmet)
        return None

    def _unmetered_objection(self, rate: Rate, rate_code: RateCode) -> Refusal | None:
        if not rate_code.unmetered or rate_code.by_fixture:
            return None
        facts = facts_for(self.account, Period(self.start_date, add_months(self.start_date, 1)))
        if facts.unmetered_kwh is None:
            needs = "Unmetered service needs a list of its equipment, or an agreed monthly use on the premises' record."
            return Refusal("needs_agreed_use", needs)
        return load_objection(rate, rate_code, facts.devices)

    def _load_factor_objection(self, rate: Rate) -> str:
        if not (rate.load_factor and (days := days_with_readings(self.account))):
            return ""
        year = whole_periods(days, self.account.read_day)[-12:]
        return load_factor_objection(rate, account_readings(self.account, days).delivered, year)

    def _meets(self, condition: Condition) -> bool:
        match condition:
            case "ami_meter":
                meters = meters_of(self.account)
                return any(meter.is_ami for meter in meters if self.start_date in meter.in_place)
            case "good_standing":
                return not standing(self.account, self.today).past_due
        # The customer declares a vehicle as they switch.
        return True
