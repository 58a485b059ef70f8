"""Which applications an agent must look at first.

The applicant is never told which question it was, and a preview asks none, because most are about someone else.
"""

from collections.abc import Iterator
from datetime import date, timedelta

from django.db.models import F, Q

from accounts.customers.matching import has_same_names, may_be_same_person, street_key, without_town
from accounts.customers.models import Premises, ServiceAccount
from billing.collections.debts import collectible
from billing.ledger.balances import all_deferred, balance_of, sum_of
from billing.ledger.models import Remainder
from billing.payments.in_flight import may_yet_bounce
from billing.rating.facts import HOME_LEVEL
from billing.service.leave_on import is_between_tenants
from billing.service.models import Application

# By applying and calling it off again and again, someone could find the day on which a stranger moves out.
_MOST_CALLED_OFF = 2
_CALLED_OFF_COUNT_FOR = timedelta(days=60)
_LONGEST_QUESTION = 200


def find_premises(street: str, zip_code: str) -> Premises | None:
    """None unless exactly one matches. People often type the town after the street."""
    return _only_match(street, zip_code) or _only_match(street.rpartition(",")[0], zip_code)


def _only_match(street: str, zip_code: str) -> Premises | None:
    key = street_key(street)
    if not key:
        return None
    nearby = Premises.objects.filter(zip_code__startswith=zip_code[:5])
    house_number = key.partition(" ")[0]
    if house_number.isdecimal():
        nearby = nearby.filter(street__startswith=house_number)
    rows = list(nearby.values_list("pk", "street", "city", "state"))
    towns = {(city, state) for _pk, _known, city, state in rows}
    key_in = {town: street_key(without_town(street, *town)) for town in towns}
    found = {pk: known for pk, known, city, state in rows if street_key(known) in (key, key_in[city, state])}
    if len(found) > 1:
        found = {pk: known for pk, known in found.items() if known.lower().split() == street.lower().split()}
    return Premises.objects.get(pk__in=found) if len(found) == 1 else None


def occupant_of(premises: Premises, day: date) -> ServiceAccount | None:
    """Whoever has service there on that day or, with nobody, the first to have it later."""
    return premises.accounts.not_withdrawn().exclude(move_out_date__lte=day).order_by("move_in_date").first()


def starting_from(premises: Premises, day: date) -> ServiceAccount | None:
    """Whose service starts there on that day or later. A start on that day would run into theirs."""
    return premises.accounts.not_withdrawn().filter(move_in_date__gte=day).order_by("move_in_date").first()


def displaced_by(premises: Premises, day: date) -> ServiceAccount | None:
    """Whose service a start on that day would end against their will. A landlord between tenants expects it."""
    occupant = occupant_of(premises, day)
    if occupant is None or occupant.move_in_date >= day or is_between_tenants(occupant, day):
        return None
    return occupant


def question_about(application: Application, today: date) -> str:
    """Every reason to look, as far as there is room."""
    premises = find_premises(application.street, application.zip_code)
    questions = list(debts_in_question(application, premises, today))
    if premises is None:
        questions.append("The address matches no one premises.")
    else:
        questions += _questions_of_premises(application, premises, today)
    return " ".join(questions)[:_LONGEST_QUESTION]


def debts_in_question(application: Application, premises: Premises | None, today: date) -> Iterator[str]:
    debtor = _debtor_starting_again(application, premises, today) if premises else None
    if debtor:
        yield f"Account {debtor} owes money at this address, and may be the same person."
    namesake = _namesake_in_debt(application, today)
    if namesake and namesake != debtor:
        yield f"Account {namesake}, in the same name, is unpaid."


def _questions_of_premises(application: Application, premises: Premises, today: date) -> Iterator[str]:
    day = application.start_date
    if occupant := displaced_by(premises, day) or starting_from(premises, day):
        yield f"Account {occupant} has service there."
    if premises.service_level != HOME_LEVEL:
        yield "A business needs its annual bill estimated."
    if _times_called_off(application, premises, today) >= _MOST_CALLED_OFF:
        yield "This login has lately called off two starts there."


def _debtor_starting_again(application: Application, premises: Premises, today: date) -> ServiceAccount | None:
    """Their account need not be closed yet, nor its debt past due."""
    login = application.user
    for account in premises.accounts.whole().order_by("-move_in_date"):
        is_same_person = (
            account.owner == login
            or account.customer.email.lower() == login.email.lower()
            or may_be_same_person(account.customer.name, application.name)
        )
        if is_same_person and _may_owe(account, today):
            return account
    return None


def _may_owe(account: ServiceAccount, today: date) -> bool:
    uncleared = sum_of(account.payments.filter(may_yet_bounce(today)))
    return balance_of(account) + uncleared > 0 or all_deferred(account) > 0


def _namesake_in_debt(application: Application, today: date) -> ServiceAccount | None:
    owing = Remainder.objects.filter(amount__gt=0, due_date__lt=today).values("account")
    leaving = ServiceAccount.objects.filter(pk__in=owing, move_out_date__isnull=False).exclude(owner=application.user)
    for pk, name in leaving.order_by("pk").values_list("pk", "customer__name"):
        if has_same_names(name, application.name):
            account = ServiceAccount.objects.whole().get(pk=pk)
            if collectible(account, today) > 0:
                return account
    return None


def _times_called_off(application: Application, premises: Premises, today: date) -> int:
    was_called_off = Q(status=Application.Status.WITHDRAWN) | Q(account__move_out_date=F("account__move_in_date"))
    lately = application.user.applications.filter(was_called_off, start_date__gt=today - _CALLED_OFF_COUNT_FOR)
    streets = lately.filter(zip_code__startswith=premises.zip_code[:5]).values_list("street", flat=True)
    return sum(street_key(street) == street_key(premises.street) for street in streets)
