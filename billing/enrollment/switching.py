"""Changing an account's rate."""

from datetime import date

from django.db import transaction
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.logins.models import User
from accounts.notices.compose import Message, notify
from accounts.periods import DAY, Month, add_months
from accounts.refusals import Refusal
from accounts.sentences import say, together
from billing.enrollment.eligibility import Choices, Option
from billing.enrollment.models import RateEnrollment
from billing.enrollment.rates import enrollment_on
from billing.rating.conditions import CONDITIONS
from billing.tariffs.library import current_book


def check_switch(choices: Choices, code: str) -> Option:
    option = choices.option(code)
    if option.is_current:
        raise Refusal("already_on_rate", f"You are already on {option.rate_code.name}.")
    if refusal := option.barrier or choices.hold:
        raise refusal
    return option


def stay_end_date(choices: Choices, option: Option) -> date | None:
    return add_months(choices.start_date, option.rate.stay_months) if option.rate.stay_months else None


@transaction.atomic
def switch_rate(
    account: ServiceAccount,
    code: str,
    by: User,
    today: date,
    *,
    vehicle: str = "",
    leave_for_good: bool = False,
    reason: str = "",
    by_staff: bool = False,
) -> RateEnrollment:
    """Start a rate at the next read day, in place of any change that was waiting for it."""
    account = account.lock()
    choices = Choices(current_book(), account, today, by_staff=by_staff)
    option = check_switch(choices, code)
    if option.needs_vehicle and not vehicle.strip():
        raise Refusal("needs_electric_vehicle", CONDITIONS["electric_vehicle"].unmet)
    if choices.current.rate.closed_since and not leave_for_good:
        name = choices.current.rate_code.name
        raise Refusal(
            "leaving_closed_rate", f"{name} is closed: if you leave it you cannot return. Confirm that first."
        )
    if choices.pending and choices.pending.rate_code == code:
        return choices.pending
    if choices.start_date == account.move_in_date:
        # The opening rate makes way by a day, so that it is still there if the change is cancelled.
        _start_opening_rate_on(account, account.move_in_date - DAY)
    account.enrollments.filter(start_date__gte=choices.start_date).delete()
    enrollment = RateEnrollment.objects.create(
        account=account,
        rate_code=code,
        start_date=choices.start_date,
        cause=RateEnrollment.Cause.CHOSEN,
        stay_end_date=stay_end_date(choices, option),
        note=f"Vehicle: {vehicle}" if option.needs_vehicle else "",
    )
    record(account, by, f"Accepted the terms of rate {enrollment}. {enrollment.note}".strip(), reason)
    figures = {
        "street": account.premises.street,
        "rate": option.rate_code.name,
        "start_date": enrollment.start_date,
        "stay_end_date": enrollment.stay_end_date,
    }
    moves = say(_("The account for %(street)s moves to %(rate)s on %(start_date)s."), **figures)
    paragraphs = [together([moves, option.rate.summary])]
    if enrollment.stay_end_date:
        paragraphs.append(say(_("It then stays on this rate until at least %(stay_end_date)s."), **figures))
    paragraphs.append(_("You can cancel the change until the day before it starts."))
    subject = say(_("Your rate changes to %(rate)s on %(start_date)s"), **figures)
    notify(account, Message("rate_chosen", subject, paragraphs, account.url("rates")), today)
    return enrollment


def _start_opening_rate_on(account: ServiceAccount, day: date) -> None:
    account.enrollments.filter(cause=RateEnrollment.Cause.OPENING).update(start_date=day)


@transaction.atomic
def cancel_switch(account: ServiceAccount, by: User, today: date) -> None:
    account = account.lock()
    choices = Choices(current_book(), account, today)
    if not (pending := choices.pending):
        raise Refusal("no_pending_change", "No change of rate is waiting to start.")
    record(account, by, f"Cancelled the change to rate {pending}")
    pending.delete()
    if pending.start_date == account.move_in_date:
        _start_opening_rate_on(account, account.move_in_date)
    stays = f"The account for {account.premises.street} stays on {choices.current.rate_code.name}."
    notify(account, Message("rate_cancelled", "Your change of rate is cancelled", [stays], account.url("rates")), today)


@transaction.atomic
def waive_stay(account: ServiceAccount, by: User, reason: str, today: date) -> None:
    enrollment = enrollment_on(account.lock().enrollments.all(), today)
    if not (enrollment and enrollment.bound_until_date and enrollment.bound_until_date > today):
        raise Refusal("no_stay", "This account is not bound to its rate.")
    record(account, by, f"Waived the stay on rate {enrollment}, due to end {enrollment.stay_end_date}", reason)
    enrollment.stay_end_date = None
    enrollment.save()


@transaction.atomic
def set_opening_rate(account: ServiceAccount, code: str, by: User | None, reason: str, today: date) -> RateEnrollment:
    """For an account that comes from another system already on a rate. It binds nobody."""
    account = account.lock()
    book = current_book()
    rate, rate_code = book.rate(code, Month.of(today))
    if account.bills.exists():
        raise Refusal("already_billed", "This account has bills here, so its opening rate is settled.")
    if rate.closed_since and Month.of(account.move_in_date) > rate.closed_since:
        raise Refusal("rate_closed", f"This rate is only for those served on it here since {rate.closed_since.name}.")
    account.enrollments.filter(cause=RateEnrollment.Cause.OPENING).exclude(start_date=account.move_in_date).delete()
    enrollment, _ = RateEnrollment.objects.update_or_create(
        account=account,
        start_date=account.move_in_date,
        defaults={"rate_code": code, "cause": RateEnrollment.Cause.OPENING, "stay_end_date": None},
    )
    if unmet := Choices(book, account, today).unmet_condition(rate, rate_code):
        raise unmet
    record(account, by, f"Set the opening rate to {code}", reason)
    return enrollment
