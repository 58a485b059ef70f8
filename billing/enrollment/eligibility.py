"""Which rates an account may take, and why not the others."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

from accounts.customers.models import ServiceAccount
from accounts.periods import Month, next_read_date, spell
from accounts.refusals import Refusal
from billing import hooks
from billing.enrollment.models import RateEnrollment
from billing.enrollment.rates import enrollment_on, facts_of, rate_on
from billing.ledger.balances import standing
from billing.rating.book import Book
from billing.rating.conditions import CONDITIONS, unmet_by_facts
from billing.rating.schedules import Condition, Rate, RateCode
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

    def __init__(self, book: Book, account: ServiceAccount, today: date) -> None:
        self.book, self.account, self.today = book, account, today
        self.month = Month.of(today)
        self.enrollments = list(account.enrollments.all())
        self.day = max(today, account.move_in_date)
        self.current_code = rate_on(
            book, account, (each for each in self.enrollments if each != self.pending), self.day
        )
        self.start_date = next_read_date(today, account.read_day) if today >= account.move_in_date else self.day

    @property
    def pending(self) -> RateEnrollment | None:
        chosen = (each for each in self.enrollments if each.cause == RateEnrollment.Cause.CHOSEN)
        return next((enrollment for enrollment in chosen if enrollment.start_date > self.today), None)

    @property
    def pending_option(self) -> Option | None:
        return self.option(self.pending.rate_code) if self.pending else None

    @cached_property
    def options(self) -> list[Option]:
        options = []
        for published in published_rates(self.book, self.month):
            is_current = published.rate_code.code == self.current_code
            barrier = None if is_current else self._barrier(published.rate, published.rate_code)
            options.append(Option(published.rate, published.rate_code, is_current, barrier))
        return sorted(options, key=lambda option: not option.is_current)

    @property
    def current(self) -> Option:
        return self.option(self.current_code)

    def option(self, code: str) -> Option:
        self.book.rate(code, self.month)
        return next(option for option in self.options if option.rate_code.code == code)

    @cached_property
    def hold(self) -> Refusal | None:
        """What stops any change at all for now."""
        if self.start_date not in self.account.service:
            return Refusal("service_ends", "This account is closing or closed, so its rate cannot change.")
        enrollment = enrollment_on(self.enrollments, self.today)
        if enrollment and enrollment.stay_end_date and self.start_date < enrollment.stay_end_date:
            asking_date = Month.of(enrollment.stay_end_date).plus(-1).day(self.account.read_day)
            return Refusal(
                "minimum_stay",
                f"You chose {self.current.rate_code.name} from {spell(enrollment.start_date)}, so it stays until "
                f"{spell(enrollment.stay_end_date)}. You can pick your next rate from {spell(asking_date)}. "
                "If your use has changed for good, call us: we can end the stay early.",
            )
        return None

    def _barrier(self, rate: Rate, rate_code: RateCode) -> Refusal | None:
        if rate.closed_since:
            return Refusal("rate_closed", f"This rate has taken no new customers since {rate.closed_since.name}.")
        return hooks.objection(self.account, rate.traits, self.today) or self.unmet_condition(rate_code)

    def unmet_condition(self, rate_code: RateCode) -> Refusal | None:
        by_facts = unmet_by_facts(rate_code, facts_of(self.account))
        for condition in rate_code.requires:
            if condition in by_facts or not self._meets(condition):
                return Refusal(f"needs_{condition}", CONDITIONS[condition].unmet)
        return None

    def _meets(self, condition: Condition) -> bool:
        match condition:
            case "ami_meter":
                meter = self.account.premises.meter_on(self.start_date)
                return bool(meter and meter.is_ami)
            case "good_standing":
                return not standing(self.account, self.today).past_due
        # The customer declares a vehicle as they switch.
        return True
