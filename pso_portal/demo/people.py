"""The people around the demo's customers. Each is added once, so whatever a visitor does about them stays done."""

from contextlib import suppress
from datetime import date, timedelta

from django.db import transaction

from accounts.customers.claims import claim_account
from accounts.customers.models import ServiceAccount
from accounts.logins.models import User
from accounts.refusals import Refusal
from accounts.sharing import inviting
from billing.keys.issuing import make_key
from billing.service import starting
from billing.service.models import Application
from pso_portal.demo.actor import noon
from pso_portal.demo.cast import CAST, HELPER_EMAIL, PASSWORD

_CAST_BY_LOGIN = {customer.login: customer for customer in CAST}


@transaction.atomic
def add_the_people_around(today: date) -> None:
    newcomers = _account_of("claimant")
    if not newcomers.claims.exists():
        login = User.objects.get(email=_CAST_BY_LOGIN["claimant"].email)
        claim_account(login, newcomers.number, newcomers.printed_claim_code, "demo", noon(today))
    if not User.objects.filter(email=HELPER_EMAIL).exists():
        helper = User.objects.create_user(HELPER_EMAIL, PASSWORD)
        # In a demo that was seeded earlier, a visitor may have changed these accounts.
        with suppress(Refusal):
            _let_in(helper, _account_of("medical"), today)
            _apply_for(helper, _account_of("home"), today)


def _account_of(login: str) -> ServiceAccount:
    return ServiceAccount.objects.whole().get(number=_CAST_BY_LOGIN[login].accounts[-1].number)


def _let_in(helper: User, account: ServiceAccount, today: date) -> None:
    if account.owner:
        share = inviting.invite(account, helper.email, "manage", account.owner, noon(today))
        inviting.accept(helper, share.token, today)
        make_key(account, helper, "Home Assistant", noon(today))


def _apply_for(applicant: User, occupied: ServiceAccount, today: date) -> None:
    application = Application(
        user=applicant,
        name="Demo Helper",
        street=occupied.premises.street,
        zip_code=occupied.premises.zip_code,
        start_date=today + timedelta(days=30),
    )
    starting.apply(application, today)
