"""Starting service, alone or as part of a move."""

from datetime import date, datetime, timedelta
from decimal import Decimal

from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from accounts.audit.models import record
from accounts.customers.models import Customer, Premises, ServiceAccount
from accounts.figures import dollars
from accounts.limits import Limit
from accounts.logins.models import User
from accounts.notices.compose import Message, notify
from accounts.periods import Month, spell
from accounts.refusals import Refusal
from accounts.sharing.inviting import require_owner
from billing.collections.debts import collectible
from billing.deposits.models import Deposit
from billing.deposits.requiring import require_deposit
from billing.deposits.rules import a_sixth, earns_a_waiver
from billing.enrollment.rates import default_rate, facts_of
from billing.rating.facts import HOME_LEVEL
from billing.service.carrying import carry_over, what_would_move
from billing.service.leave_on import is_between_tenants
from billing.service.models import Application
from billing.service.moving_out import move_out
from billing.service.stopping import check_date, what_stopping_means
from billing.tariffs.library import current_book
from billing.usage.typical import TYPICAL_DAILY_WH, typical_year

APPLICATIONS = Limit("applications", 20, timedelta(days=1))


def _premises(application: Application) -> Premises | None:
    street = " ".join(application.street.split())
    found = Premises.objects.filter(street__iexact=street, zip_code__startswith=application.zip_code[:5])
    return found[0] if found.count() == 1 else None


def _occupant(premises: Premises, day: date) -> ServiceAccount | None:
    return premises.accounts.not_withdrawn().exclude(move_out_date__lte=day).order_by("move_in_date").last()


def _customer(application: Application, premises: Premises) -> Customer:
    """Their own record if they have one in that name, so that their history counts. A new one is not yet saved."""
    kind = Customer.Kind.RESIDENTIAL if premises.service_level == HOME_LEVEL else Customer.Kind.BUSINESS
    own = Customer.objects.filter(accounts__owner=application.user, name__iexact=application.name, kind=kind).first()
    return own or Customer(name=application.name, kind=kind, email=application.user.email)


def check(application: Application, today: date) -> None:
    check_date(application.start_date, today)
    if application.moving_from:
        require_owner(application.moving_from, application.user)
        check_date(application.stop_date or today, today)
        if today >= application.moving_from.service.end:
            raise Refusal("account_closed", "That service has ended, so there is nothing to move. Apply to start one.")
        moves = Application.objects.filter(moving_from=application.moving_from)
        if moves.filter(
            Q(status=Application.Status.WAITING) | Q(status=Application.Status.GRANTED, account__move_out_date=None)
        ).exists():
            raise Refusal("already_moving", "This service is already moving. Call off the start at that address first.")
    for account in application.user.accounts.whole():
        if (owed := collectible(account, today)) > 0:
            raise Refusal(
                "unpaid_bill", f"Account {account} has {dollars(owed)} past due. Pay it, or make an agreement, first."
            )
    premises = _premises(application)
    if premises and (occupant := _occupant(premises, application.start_date)) and occupant.owner == application.user:
        raise Refusal("already_yours", "You have service at that address already.")


def question_about(application: Application, today: date) -> str:
    """Why staff must look first. The applicant is not told which, as it may be about someone else."""
    if not (premises := _premises(application)):
        return "The address matches no one premises."
    occupant = _occupant(premises, application.start_date)
    if occupant and not (
        is_between_tenants(occupant, application.start_date) and occupant.move_in_date < application.start_date
    ):
        return f"Account {occupant} has service there."
    if premises.service_level != HOME_LEVEL:
        return "A business needs its annual bill estimated."
    namesakes = ServiceAccount.objects.filter(customer__name__iexact=application.name, move_out_date__lte=today)
    owing = next((each for each in namesakes.exclude(owner=application.user) if collectible(each, today) > 0), None)
    return f"Account {owing}, in the same name, is unpaid." if owing else ""


def _annual_bill(account: ServiceAccount, today: date) -> Decimal:
    """From typical use, since the last tenant's is not theirs to learn."""
    book, month = current_book(), Month.of(today)
    bills = typical_year(book, default_rate(book, account, month), facts_of(account), TYPICAL_DAILY_WH, month)
    return sum((bill.total for bill in bills), Decimal(0))


def _is_waived(customer: Customer, today: date) -> bool:
    return (
        customer.kind == Customer.Kind.RESIDENTIAL
        and bool(customer.pk)
        and earns_a_waiver(customer.accounts.whole(), today)
    )


def terms(application: Application, today: date) -> list[str]:
    check(application, today)
    premises = _premises(application)
    if not premises or question_about(application, today):
        return [
            "Our staff must look at this one first. Nothing changes until they have, and a deposit may be needed.",
            *_terms_of_moving(application, None, today),
        ]
    customer = _customer(application, premises)
    new = ServiceAccount(customer=customer, premises=premises, move_in_date=application.start_date)
    annual = _annual_bill(new, today)
    deposit = (
        "There is no deposit, because you have twelve good months with us."
        if _is_waived(customer, today)
        else f"There is a deposit of {dollars(a_sixth(annual))}, a sixth of a typical year's "
        "bills. It is spread over your first three, and earns interest."
    )
    return [
        f"Service at {premises} starts on {spell(application.start_date)}.",
        deposit,
        *_terms_of_moving(application, new, today),
    ]


def _terms_of_moving(application: Application, new: ServiceAccount | None, today: date) -> list[str]:
    old = application.moving_from
    if not (old and application.stop_date):
        return []
    return [
        f"{old.premises.street} stops on {spell(application.stop_date)}.",
        *what_stopping_means(old, today, is_moving=True),
        *what_would_move(old, new, today),
    ]


def count_attempt(user: User, now: datetime) -> date:
    APPLICATIONS.spend(user.pk, now)
    return timezone.localdate(now)


@transaction.atomic
def apply(application: Application, today: date) -> Application:
    if premises := _premises(application):
        Premises.objects.select_for_update(no_key=True).get(pk=premises.pk)
    check(application, today)
    same = {"street__iexact": application.street, "status": Application.Status.WAITING}
    if application.user.applications.filter(**same).exists():
        raise Refusal("already_applied", "We have your application for that address.")
    application.question = question_about(application, today)
    application.save()
    if premises and not application.question:
        grant(application, premises, application.user, today)
    return application


def _decided(application: Application, status: str) -> None:
    if not Application.objects.filter(pk=application.pk, status=Application.Status.WAITING).update(status=status):
        raise Refusal("already_decided", "This application has been decided.")
    application.status = status


@transaction.atomic
def grant(
    application: Application, premises: Premises, by: User, today: date, annual_bill: Decimal | None = None
) -> ServiceAccount:
    """Whoever has service there is moved out on the same day."""
    _decided(application, Application.Status.GRANTED)
    premises = Premises.objects.select_for_update(no_key=True).get(pk=premises.pk)
    day = application.start_date
    old = application.moving_from.lock() if application.moving_from else None
    customer = _customer(application, premises)
    if occupant := _occupant(premises, day):
        move_out(occupant, day, by, today, "Someone else's service starts")
    is_waived = _is_waived(customer, today)
    before = premises.accounts.order_by("move_in_date").last()
    customer.save()
    kept = {name: getattr(old, name) for name in ("phone", "paperless", "notices_by", "wants_reminders")} if old else {}
    account = ServiceAccount.objects.create(
        customer=customer,
        premises=premises,
        owner=application.user,
        move_in_date=day,
        read_day=before.read_day if before else min(day.day, 28),
        **kept,
    )
    record(account, by, f"Opened on application {application.pk}")
    told = [f"Your account number is {account}."]
    if not is_waived:
        if not annual_bill and customer.kind == Customer.Kind.BUSINESS:
            raise Refusal("no_history", "Estimate the business's annual bill, for its deposit.")
        estimate = annual_bill or _annual_bill(account, today)
        require_deposit(
            account,
            None,
            "This is a new service.",
            today,
            estimated_annual_bill=estimate,
            grounds=Deposit.Grounds.NEW_SERVICE,
        )
    if old:
        told += carry_over(old, account, by, today)
        # While staff were deciding, the customer may have set a day of their own.
        if by == application.user or not old.move_out_date:
            move_out(old, max(application.stop_date or today, today), by, today, f"Moving to account {account}")
    application.account = account
    application.answer = " ".join(told)
    application.save()
    notify(
        account,
        Message(
            "service_starts", f"Your service at {premises.street} starts on {spell(day)}", told, account.url("home")
        ),
        today,
    )
    return account


@transaction.atomic
def decline(application: Application, answer: str, by: User) -> None:
    _decided(application, Application.Status.DECLINED)
    application.answer = answer
    application.save()
    record(application.moving_from, by, f"Declined application {application.pk}", answer)
