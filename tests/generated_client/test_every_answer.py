"""Each GET's answer must parse into its generated model and fit the schema, whatever state the account is in."""

from datetime import date

import attrs
import pytest

from accounts.customers.models import ServiceAccount
from tests import make
from tests.apps.household import household as household
from tests.generated_client.app import App, schema

pytestmark = pytest.mark.django_db

ACCOUNT = "/api/v1/accounts/{number}/"
# The journeys of signing in read it, since it needs two-step sign-in.
READ_ELSEWHERE = {"auth_recovery_codes"}


def customer_gets():
    """Each one's path, by its operation's id."""
    return {
        methods["get"]["operationId"]: path
        for path, methods in schema().raw_schema["paths"].items()
        if "get" in methods and "staff" not in methods["get"]["tags"]
    }


def untyped_parts(value, place):
    """A generated model keeps what the schema does not describe in `additional_properties`."""
    if isinstance(value, list):
        return [part for each in value for part in untyped_parts(each, place)]
    if isinstance(value, dict):
        return [place]
    if not attrs.has(type(value)):
        return []
    fields = attrs.asdict(value, recurse=False)
    more = fields.pop("additional_properties", {})
    # A model with no fields of its own is a mapping.
    found = [f"{place}.{name}" for name in more] if fields else []
    return found + [part for name, each in fields.items() for part in untyped_parts(each, f"{place}.{name}")]


class Reader:
    def __init__(self, email):
        self.app = App().sign_in(email)
        self.answered = set()

    def read(self, operation, *path, **query):
        """Give None if it is refused."""
        response = self.app.send(operation, *map(str, path), **query)
        assert untyped_parts(response.parsed, operation) == []
        if response.status_code != 200:
            assert isinstance(response.parsed, self.app.models.Error)
            return None
        self.answered.add(operation)
        return response.parsed

    def read_account(self, account):
        models = self.app.models
        number = account.number
        needed = {"accounts_usage_download_retrieve": {"kind": models.AccountsUsageDownloadRetrieveKind.CSV}}
        answers = {}
        for operation, path in customer_gets().items():
            if path.startswith(ACCOUNT) and path.count("{") == 1:
                answers[path.removeprefix(ACCOUNT)] = self.read(operation, number, **needed.get(operation, {}))
        for operation, path in customer_gets().items():
            rows_route, has_id, _ = path.removeprefix(ACCOUNT).partition("{id}")
            if has_id and answers.get(rows_route):
                for row in answers[rows_route].results:
                    self.read(operation, number, row.id)
        for program in answers["programs/"].results:
            for link in self.read("accounts_programs_retrieve", number, program.program).links:
                if link.kind is models.LinkKind.CERTIFICATE:
                    self.read("accounts_programs_medical_files_retrieve", number, link.id)
                elif link.kind is models.LinkKind.GECT_ATTESTATION:
                    self.read("accounts_programs_gect_attestations_retrieve", number, link.year)


def test_every_get_gives_its_holder_a_typed_answer(generated, household):
    reader = Reader(household.owner.email)
    reader.read_account(household.home)
    for account in (household.agreed, household.owing, household.works):
        reader.read_account(account)
    for operation in ("auth_me", "accounts_list", "accounts_download_retrieve", "applications_list", "rates_retrieve"):
        reader.read(operation)
    reader.read("claims_retrieve", household.claim.contact_token)
    reader.read("displacements_retrieve", household.displacement.token)
    reader.read("third_parties_retrieve", household.third_party.token)
    invitee = Reader(household.invitation.email)
    invitee.read("invitations_retrieve", household.invitation.token)
    assert reader.answered | invitee.answered == customer_gets().keys() - READ_ELSEWHERE


@pytest.mark.parametrize("program", ["amp", "gect", "powerpay", "generation"])
def test_a_member_of_a_program_gets_typed_answers(generated, household, program):
    Reader(household.owner.email).read_account(household.in_program[program])


def test_an_account_that_waits_on_staff_for_everything_gets_typed_answers(generated, household):
    Reader(household.owner.email).read_account(household.order.account)


def test_a_viewer_gets_typed_answers(generated, household):
    Reader(household.viewer.email).read_account(household.home)


def test_a_claimant_of_an_account_with_no_readings_gets_typed_answers(generated, household):
    Reader(household.claim.user.email).read_account(household.claim.account)


@pytest.mark.parametrize(
    "dates", [{"move_in_date": date(2027, 1, 4)}, {"move_out_date": date(2026, 12, 4)}], ids=["not begun", "closed"]
)
def test_an_account_that_is_not_in_service_gets_typed_answers(generated, household, dates):
    account = make.account(household.owner)
    ServiceAccount.objects.filter(pk=account.pk).update(**dates)
    Reader(household.owner.email).read_account(account)


def test_each_kind_of_refusal_is_typed(generated, household, models):
    number = household.home.number
    viewer = App().sign_in(household.viewer.email)
    assert App().refusal("accounts_list").code == "not_authenticated"
    assert viewer.refusal("accounts_home_retrieve", household.claim.account.number).code == "not_found"
    assert viewer.send("accounts_autopay_destroy", number).status_code == 403
    assert viewer.send("accounts_agreements_renegotiation_retrieve", number).status_code == 422
