"""The rules of a purchase agreement, and its steps."""

from datetime import date, timedelta
from decimal import Decimal

from django.db import transaction
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.logins.models import User
from accounts.notices.compose import Message, notify
from accounts.periods import DAY, Month, Period, add_months, next_read_date
from accounts.quantities import in_kw, in_percent
from accounts.refusals import Refusal
from accounts.sentences import say
from accounts.usage.store import account_readings
from billing.enrollment.eligibility import Choices
from billing.enrollment.models import RateEnrollment
from billing.rating.determinants import demands_in, is_coarse
from billing.tariffs.library import current_book
from programs.generation.models import PurchaseAgreement

Status = PurchaseAgreement.Status
NOTICE = timedelta(days=30)


def limit(item: str, today: date) -> Decimal:
    return current_book().item("NEBO", item, Month.of(today)).known_price


def yearly_peak_kw(account: ServiceAccount, today: date) -> Decimal | None:
    year = Period(add_months(today, -12), today)
    used = account_readings(account, year).delivered
    return demands_in(used, year, None).month.kw if len(used) and not is_coarse(used) else None


def net_billing_code(account: ServiceAccount, today: date) -> str:
    choices = Choices(current_book(), account, today)
    rate_code = choices.pending_option.rate_code if choices.pending_option else choices.rate_code
    if not (code := rate_code.code if rate_code.net_billing else rate_code.net_billing_as):
        raise Refusal("no_net_billing", f"{rate_code.name} has no net billing. You can sell the energy instead.")
    if unmet := choices.unmet_condition(*choices.book.rate(code, choices.month)):
        raise unmet
    return code


def check_size(account: ServiceAccount, option: str, kw: Decimal, peak_kw: Decimal | None, today: date) -> None:
    if kw > (largest := limit("largest", today)):
        why = _("These terms are for a generator of up to %(largest_kw)s. Call us about a larger one.")
        raise Refusal("too_large", say(why, largest_kw=in_kw(largest)))
    if option != PurchaseAgreement.Option.NET_BILLING:
        return
    net_billing_code(account, today)
    most_kw = largest_for_net_billing(peak_kw, today)
    if peak_kw is not None and kw > most_kw:
        why = _(
            "Net billing allows %(percent_of_peak)s of your yearly peak of %(peak_kw)s, which is %(largest_kw)s. "
            "For a larger generator, choose to sell the energy."
        )
        percent = in_percent(limit("of_peak", today))
        raise Refusal("over_peak", say(why, percent_of_peak=percent, peak_kw=in_kw(peak_kw), largest_kw=in_kw(most_kw)))


def largest_for_net_billing(peak_kw: Decimal | None, today: date) -> Decimal:
    """In kW. Where the peak is not known, staff check it when they review the application."""
    largest = limit("largest", today)
    return largest if peak_kw is None else min(peak_kw * limit("of_peak", today) / 100, largest)


def next_anniversary(agreement: PurchaseAgreement, today: date) -> date:
    assert agreement.start_date
    years = (add_months(agreement.start_date, 12 * count) for count in range(1, 1000))
    return next(day for day in years if day > today)


def last_day_with_notice(account: ServiceAccount, today: date) -> date:
    return next_read_date(today + NOTICE - DAY, account.read_day)


def _tell(agreement: PurchaseAgreement, subject: str, text: str, today: date) -> None:
    account = agreement.account
    notify(account, Message("generation", subject, [text], account.url("program", "generation")), today)


def _locked(agreement: PurchaseAgreement, *statuses: str) -> PurchaseAgreement:
    account = agreement.account.lock()
    if found := account.purchase_agreements.filter(pk=agreement.pk, status__in=statuses).first():
        return found
    raise Refusal("moved_on", "This application has moved on since.")


@transaction.atomic
def approve(agreement: PurchaseAgreement, peak_kw: Decimal, by: User, today: date) -> None:
    agreement = _locked(agreement, Status.APPLIED)
    check_size(agreement.account, agreement.option, agreement.capacity_kw, peak_kw, today)
    agreement.status, agreement.peak_kw = Status.APPROVED, peak_kw
    agreement.save()
    record(agreement.account, by, f"Approved {agreement}")
    _tell(agreement, "Your generator is approved", "Next, read and sign the purchase agreement.", today)


@transaction.atomic
def decline(agreement: PurchaseAgreement, reason: str, by: User, today: date) -> None:
    agreement = _locked(agreement, Status.APPLIED, Status.APPROVED, Status.SIGNED)
    agreement.status, agreement.end_date = Status.CLOSED, today
    agreement.save()
    record(agreement.account, by, f"Declined {agreement}", reason)
    _tell(agreement, "We cannot connect your generator", reason, today)


@transaction.atomic
def permit(agreement: PurchaseAgreement, by: User, today: date) -> None:
    agreement = _locked(agreement, Status.SIGNED)
    account = agreement.account
    if not account.premises.meters.filter(is_production=True, removed_date=None).exists():
        raise Refusal("no_production_meter", "Add the production meter to the premises first.")
    start(agreement, Choices(current_book(), account, today).start_date, today)
    record(account, by, f"Permitted {agreement} to operate")
    assert agreement.start_date
    told = say(_("You may run it now. It counts on your bills from %(start_date)s."), start_date=agreement.start_date)
    _tell(agreement, "Your generator may operate", told, today)


def start(agreement: PurchaseAgreement, day: date, today: date) -> None:
    if agreement.is_net_billing:
        _set_rate(agreement.account, net_billing_code(agreement.account, today), day)
    agreement.status, agreement.start_date = Status.PERMITTED, day
    agreement.save()


def end(agreement: PurchaseAgreement, day: date, today: date) -> None:
    """Net billing gives way to the time-of-day rate that it sat on."""
    account, has_begun = agreement.account, agreement.start_date is not None and agreement.start_date <= today
    agreement.end_date = day if has_begun else today
    agreement.status = agreement.status if has_begun else Status.CLOSED
    agreement.save()
    if agreement.is_net_billing and has_begun:
        rate = Choices(current_book(), account, today).rate
        _set_rate(account, next(each.code for each in rate.codes if not each.net_billing), day)
    elif agreement.is_net_billing and agreement.start_date:
        account.enrollments.filter(cause=RateEnrollment.Cause.AGREED, start_date=agreement.start_date).delete()


def _set_rate(account: ServiceAccount, code: str, day: date) -> None:
    account.enrollments.filter(start_date__gte=day).delete()
    RateEnrollment.objects.create(account=account, rate_code=code, start_date=day, cause=RateEnrollment.Cause.AGREED)
