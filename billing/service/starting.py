"""Starting service, alone or as part of a move."""

from datetime import date, datetime, timedelta
from decimal import Decimal

from django.db import transaction
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext as _

from accounts.api.figures import figures_as_json
from accounts.audit.models import record
from accounts.customers.matching import is_same_name, street_key
from accounts.customers.models import Customer, Premises, ServiceAccount
from accounts.customers.rights import Power, rights_of
from accounts.limits import Limit
from accounts.logins.models import User
from accounts.notices.compose import Message, notify
from accounts.notices.models import Audience
from accounts.periods import Month, spell
from accounts.refusals import Refusal
from accounts.sentences import say, together
from billing.collections.debts import collectible
from billing.cutoffs.connecting import starting_out_of_hours
from billing.cutoffs.safety.wording import warning_to_applicant
from billing.deposits.models import Deposit
from billing.deposits.requiring import require_deposit
from billing.deposits.rules import a_sixth, earns_a_waiver
from billing.enrollment.rates import default_rate, facts_of
from billing.rating.facts import HOME_LEVEL
from billing.service import displacing
from billing.service.carrying import carry_over, what_would_move
from billing.service.models import Application
from billing.service.moving_out import move_out, next_start_date
from billing.service.screening import (
    debts_in_question,
    displaced_by,
    find_premises,
    occupant_of,
    question_about,
    starting_from,
)
from billing.service.stopping import call_off_start, check_date, what_stopping_means
from billing.tariffs.library import current_book
from billing.usage.typical import TYPICAL_DAILY_WH, typical_year

APPLICATIONS = Limit("applications", 20, timedelta(days=1))


def _premises(application: Application) -> Premises | None:
    return find_premises(application.street, application.zip_code)


def _customer(application: Application, premises: Premises, today: date) -> Customer:
    """Their own record if they have one in that name, so that their history counts. A new one is not yet saved."""
    kind = Customer.Kind.RESIDENTIAL if premises.service_level == HOME_LEVEL else Customer.Kind.BUSINESS
    # An account that they have only just claimed may not be theirs, and nor may its history.
    held = application.user.accounts.exclude(unconfirmed_to_date__gte=today)
    for customer in Customer.objects.filter(pk__in=held.values("customer"), kind=kind).order_by("pk"):
        if is_same_name(customer.name, application.name):
            return customer
    return Customer(name=" ".join(application.name.split()), kind=kind, email=application.user.email)


def check(application: Application, today: date) -> None:
    check_date(application.start_date, today)
    if application.moving_from:
        rights_of(application.user, application.moving_from, today).require(Power.HOLD)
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
            told = _("Account %(number)s has %(past_due)s past due. Pay it, or make an agreement, first.")
            raise Refusal("unpaid_bill", say(told, number=account.number, past_due=owed))
    premises = _premises(application)
    occupant = occupant_of(premises, application.start_date) if premises else None
    if occupant and occupant.owner == application.user:
        raise Refusal("already_yours", "You have service at that address already.")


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
    """They depend on nothing about anyone else: not who lives there, when they leave, or who owes what."""
    check(application, today)
    premises = _premises(application)
    if not premises or premises.service_level != HOME_LEVEL:
        return [
            "Our staff must look at this one first. Nothing changes until they have, and a deposit may be needed.",
            *(_terms_of_connection(premises, application.start_date) if premises else []),
            *_terms_of_moving(application, None, today),
        ]
    customer = _customer(application, premises, today)
    new = ServiceAccount(customer=customer, premises=premises, move_in_date=application.start_date)
    starts = _(
        "Service at %(address)s starts on %(start_date)s. If our staff must look at it first, we tell you when you "
        "apply, and nothing changes until they have."
    )
    if _is_waived(customer, today):
        deposit = _("There is no deposit, because you have twelve good months with us.")
    else:
        told = _(
            "There is a deposit of %(deposit)s, a sixth of a typical year's bills. It is spread over your first three, "
            "and earns interest."
        )
        deposit = say(told, deposit=a_sixth(_annual_bill(new, today)))
    return [
        say(starts, address=premises, start_date=application.start_date),
        deposit,
        *_terms_of_connection(premises, application.start_date),
        *_terms_of_moving(application, new, today),
    ]


def _terms_of_connection(premises: Premises, start_date: date) -> list[str]:
    told = warning_to_applicant(premises) or starting_out_of_hours(premises, start_date)
    return [told] if told else []


def _terms_of_moving(application: Application, new: ServiceAccount | None, today: date) -> list[str]:
    old = application.moving_from
    if not (old and application.stop_date):
        return []
    return [
        say(_("%(street)s stops on %(stop_date)s."), street=old.premises.street, stop_date=application.stop_date),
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
    waiting = application.user.applications.filter(status=Application.Status.WAITING)
    if street_key(application.street) in map(street_key, waiting.values_list("street", flat=True)):
        raise Refusal("already_applied", "We have your application for that address.")
    application.question = question_about(application, today)
    application.save()
    if premises and not application.question:
        grant(application, premises, application.user, today)
    elif premises and (occupant := displaced_by(premises, application.start_date)):
        displacing.warn(application, occupant, today)
    return application


def _decided(application: Application, status: str) -> None:
    if not Application.objects.filter(pk=application.pk, status=Application.Status.WAITING).update(status=status):
        raise Refusal("already_decided", "This application has been decided.")
    application.status = status


@transaction.atomic
def grant(
    application: Application,
    premises: Premises,
    by: User,
    today: date,
    annual_bill: Decimal | None = None,
    *,
    reason: str = "",
) -> ServiceAccount:
    """Whoever has service there is moved out on the same day. That takes a reason if they object or are protected."""
    premises = Premises.objects.select_for_update(no_key=True).get(pk=premises.pk)
    day = application.start_date
    displaced = displaced_by(premises, day)
    if Application.objects.filter(pk=application.pk, status=Application.Status.WAITING).exists():
        _require_nothing_unweighed(application, premises, displaced, today, reason)
    _decided(application, Application.Status.GRANTED)
    old = application.moving_from.lock() if application.moving_from else None
    customer = _customer(application, premises, today)
    displacing.release(application, by, today, but=displaced)
    if displaced:
        displacing.end_service(application, displaced, by, today, reason)
    elif landlords := occupant_of(premises, day):
        displacing.hand_over_from_landlord(application, landlords, today)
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
    record(account, by, f"Opened on application {application.pk}", reason)
    told = [f"Your account number is {account}.", *_terms_of_connection(premises, day)]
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
        if application.stop_date and (by == application.user or old.move_out_date in (None, next_start_date(old))):
            move_out(old, max(application.stop_date, today), by, today, f"Moving to account {account}")
    application.account = account
    application.answer = together(told)
    application.answer_figures = figures_as_json(told)
    application.save()
    subject = say(_("Your service at %(street)s starts on %(start_date)s"), street=premises.street, start_date=day)
    # A move names the protections that go with it.
    audience = Audience.MEDICAL if old else Audience.EVERYONE
    notify(account, Message("service_starts", subject, told, account.url("home"), audience=audience), today)
    return account


def _require_nothing_unweighed(
    application: Application, premises: Premises, displaced: ServiceAccount | None, today: date, reason: str
) -> None:
    """An agent may choose other premises than the address matched, and things may have changed while it waited."""
    if later := starting_from(premises, application.start_date):
        told = f"Account {later} starts there on {spell(later.move_in_date)}. Call off that application first."
        raise Refusal("already_starting", told)
    old = application.moving_from
    if old and old.lock().has_unconfirmed_claim(today):
        raise Refusal("claim_disputed", f"This would stop account {old}, whose claim is disputed. Decide that first.")
    debts = [debt for debt in debts_in_question(application, premises, today) if debt not in application.question]
    if debts and not reason:
        raise Refusal("may_be_a_debtor", f"{' '.join(debts)} To grant it anyway, give a reason.")
    if displaced:
        displacing.require_leave_to_end(application, displaced, today, reason)


@transaction.atomic
def decline(application: Application, answer: str, by: User) -> None:
    _decided(application, Application.Status.DECLINED)
    application.answer = answer
    application.save()
    record(application.moving_from, by, f"Declined application {application.pk}", answer)
    displacing.release(application, by, timezone.localdate())


@transaction.atomic
def call_off(application: Application, today: date, *, staff: User | None = None, reason: str = "") -> None:
    """It may be waiting, or granted and yet to start. The other half of a move is called off by itself."""
    premises = application.account.premises if application.account else _premises(application)
    if premises:
        # Granting and objecting take this lock first too.
        Premises.objects.select_for_update(no_key=True).get(pk=premises.pk)
    application = Application.objects.select_for_update().get(pk=application.pk)
    if not may_call_off(application, today):
        raise Refusal("cannot_call_off", _("This can no longer be called off. If the service has started, stop it."))
    by = staff or application.user
    if application.account is None:
        _decided(application, Application.Status.WITHDRAWN)
        record(application.moving_from, by, f"Called off application {application.pk}", reason)
        displacing.release(application, None, today)
        return
    account = call_off_start(application.account, by, today, reason)
    if staff:
        told = [_("If you were moving, check when your present service stops. If this is wrong, call us.")]
        subject = say(_("We called off your start at %(street)s"), street=account.premises.street)
        notify(account, Message("service_starts", subject, told, account.url("service")), today)


def may_call_off(application: Application, today: date) -> bool:
    if account := application.account:
        return today < account.move_in_date != account.move_out_date and account.owner_id == application.user_id
    return application.status == Application.Status.WAITING
