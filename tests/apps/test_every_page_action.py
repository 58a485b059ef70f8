"""Whatever a page lets a customer do, the API's schema has too, field by field.

A page's action is a form, a download or a link with a query. It is named by its method and its route.
"""

import re
from dataclasses import dataclass

import pytest
import time_machine
from drf_spectacular.generators import SchemaGenerator

from tests import make
from tests.access.walk import routes
from tests.apps.household import household as household
from tests.apps.tour import walk_everywhere

pytestmark = pytest.mark.django_db

# The operations that do each action. A program's action is found by its name.
OPERATIONS = {
    "GET agreement": "accounts_agreements_offer_retrieve",
    "GET bill_pdf": "accounts_bills_pdf_retrieve",
    "GET certificate": "accounts_programs_medical_files_retrieve",
    "GET demand": "accounts_demand_peak_day_retrieve",
    "GET download_accounts": "accounts_download_retrieve",
    "GET download_usage": "accounts_usage_download_retrieve",
    "GET gect_attestation": "accounts_programs_gect_attestations_retrieve",
    "GET medical_form": "accounts_programs_medical_form_retrieve",
    "GET mfa_download_recovery_codes": "auth_recovery_codes",
    "GET pay": "accounts_payments_options_retrieve",
    "GET public_rates": "rates_retrieve",
    "GET rates": "accounts_rates_what_if_list",
    "GET receipt_pdf": "accounts_payments_pdf_retrieve",
    "GET renegotiate": "accounts_agreements_renegotiation_retrieve",
    "GET usage": "accounts_usage_retrieve",
    "POST accept_advance": "accounts_requests_accept",
    "POST accept_share": "invitations_create",
    "POST account_change_password": "auth_change_password",
    "POST account_confirm_email": "auth_verify_email",
    "POST account_confirm_reauthentication_code": "auth_reauthenticate",
    "POST account_email": "auth_change_email",
    "POST account_login": "auth_sign_in",
    "POST account_logout": "auth_sign_out",
    "POST account_reauthenticate": "auth_reauthenticate",
    "POST account_request_reauthentication_code": "auth_email_a_code",
    "POST account_reset_password": "auth_request_password_reset",
    "POST account_reset_password_from_key": "auth_reset_password",
    "POST account_signup": "auth_sign_up",
    "POST agreement": "accounts_agreements_create",
    "POST answer_claim": "claims_retrieve",
    "POST autopay": "accounts_autopay_create",
    "POST calculator": "calculator_create",
    "POST call_off_application": "applications_destroy",
    "POST cancel_autopay": "accounts_autopay_destroy",
    "POST cancel_switch": "accounts_rates_change_destroy",
    "POST claim": "claims_create",
    "POST code_letter": "claims_letters_create",
    "POST deposit": "accounts_deposit_create",
    "POST dispute": "accounts_bills_dispute_create",
    "POST extension": "accounts_extension_create",
    "POST high_bill_alert": "accounts_high_bill_alert_update",
    "POST keep_service": "accounts_stop_update",
    "POST leave_share": "accounts_shares_mine_destroy",
    "POST mfa_activate_totp": "auth_turn_on_two_step",
    "POST mfa_authenticate": "auth_second_step",
    "POST mfa_deactivate_totp": "auth_turn_off_two_step",
    "POST mfa_generate_recovery_codes": "auth_replace_recovery_codes",
    "POST mfa_reauthenticate": "auth_reauthenticate",
    "POST move_service": "applications_create",
    "POST new_request": "accounts_requests_create",
    "POST object_to_start": "displacements_create",
    "POST pay": "accounts_payments_create",
    "POST profile": "accounts_profile_partial_update",
    "POST renegotiate": "accounts_agreements_renegotiation_create",
    "POST request": "accounts_requests_write",
    "POST revoke_share": "accounts_shares_destroy",
    "POST revoke_usage_key": "accounts_usage_keys_destroy",
    "POST share": "accounts_shares_partial_update",
    "POST sharing": "accounts_shares_create",
    "POST start_service": "applications_create",
    "POST stop_service": "accounts_stop_update",
    "POST switch_rate": "accounts_rates_change_create",
    "POST third_party": "third_parties_create",
    "POST try_address_again": "accounts_profile_try_again_create",
    "POST undercharge": "accounts_undercharge_create",
    "POST usage_keys": "accounts_usage_keys_create",
    "POST withdraw_dispute": "accounts_bills_dispute_destroy",
}
# It stands in for the payment processor's own page, which an app opens in a browser too.
NOT_OURS = {"POST sandbox"}


@dataclass(frozen=True)
class Button:
    """In the API it is an operation of its own."""

    operation: str


@dataclass(frozen=True)
class InTheAnswer:
    """The page chooses what to show. The API gives it all, in this field of this component."""

    component: str
    field: str


@dataclass(frozen=True)
class NotNeeded:
    why: str


# What the API has for a field, or for one choice of it, where that is not a field of the same name.
FIELDS = {
    "GET pay: amount": InTheAnswer("ProgramDetail", "pay_amount"),
    "GET public_rates: group": InTheAnswer("PublishedRate", "group"),
    "GET usage: unit=dollars": InTheAnswer("Bar", "cost"),
    "GET usage: unit=kwh": InTheAnswer("Bar", "delivered_kwh"),
    "POST accept_advance: accept": "accept_terms",
    "POST account_change_password: oldpassword": "current_password",
    "POST account_change_password: password1": "new_password",
    "POST account_change_password: password2": "new_password",
    "POST account_confirm_reauthentication_code: action": Button("auth_reauthenticate"),
    "POST account_confirm_reauthentication_code: code": "emailed_code",
    "POST account_email: action_add": Button("auth_change_email"),
    "POST account_email: action_remove": Button("auth_cancel_email_change"),
    "POST account_email: action_send": Button("auth_resend_verification"),
    "POST account_login: login": "email",
    "POST account_login: remember": NotNeeded("It keeps the cookie. An app chooses whether to keep its token."),
    "POST account_request_reauthentication_code: recipient": NotNeeded("A login has one verified address."),
    "POST account_reset_password_from_key: action": Button("auth_reset_password"),
    "POST account_reset_password_from_key: password1": "password",
    "POST account_reset_password_from_key: password2": "password",
    "POST account_signup: password1": "password",
    "POST agreement: accept": "accept_terms",
    "POST answer_claim: answer=no": Button("claims_not_me_create"),
    "POST answer_claim: answer=yes": Button("claims_confirm_create"),
    "POST pay: token": "Idempotency-Key",
    "POST renegotiate: accept": "accept_terms",
    "POST request: cancel": Button("accounts_requests_destroy"),
    "POST switch_rate: accept": "accept_terms",
    "POST third_party: answer=no": "agrees",
    "POST third_party: answer=yes": "agrees",
}
# Any page that shows terms first sends them back as `seen`.
EVERYWHERE = {"seen": "preview"}

NOT_PAGES = ("admin/", "api/", "_allauth/", "webhooks/", "healthz", "metrics", "favicon.ico")


class Schema:
    def __init__(self):
        whole = SchemaGenerator().get_schema(public=True)
        self.components = whole["components"]["schemas"]
        self.operations = {each["operationId"]: each for path in whole["paths"].values() for each in path.values()}

    def inputs_of(self, operation_id):
        operation = self.operations[operation_id]
        inputs = {each["name"]: each["schema"] for each in operation.get("parameters", ()) if each["in"] != "path"}
        for body in operation.get("requestBody", {}).get("content", {}).values():
            inputs |= self.components[body["schema"]["$ref"].rpartition("/")[2]]["properties"]
        return inputs

    def lacks(self, actions):
        """Give each action, field and choice that the API does not have."""
        missing = []
        for action, fields in actions.items():
            operation_id = operation_of(action)
            if operation_id in self.operations:
                missing += [place for place in places_in(action, fields) if not self._has(operation_id, place)]
            elif action not in NOT_OURS:
                missing.append(action)
        return missing

    def _has(self, operation_id, place):
        whole_field, _, choice = place.partition("=")
        name = whole_field.rpartition(": ")[2]
        match FIELDS.get(place) or FIELDS.get(whole_field) or EVERYWHERE.get(name, name):
            case Button(operation):
                return place in FIELDS and operation in self.operations
            case InTheAnswer(component, field):
                return field in self.components[component]["properties"]
            case NotNeeded():
                return True
            case field:
                described = self.inputs_of(operation_id).get(field)
                if described is None:
                    return False
                return not choice or choice in map(str, described.get("enum", [choice]))


def operation_of(action):
    if action.startswith("POST program_action "):
        program, verb = action.split()[2:]
        return f"accounts_programs_{program}_{verb}_create".replace("-", "_")
    return OPERATIONS.get(action)


def places_in(action, fields):
    """Each field, or each of its choices if the page lists them."""
    for name, choices in fields.items():
        yield from [f"{action}: {name}={choice}" for choice in sorted(choices)] or [f"{action}: {name}"]


@pytest.fixture(scope="module")
def schema():
    return Schema()


@pytest.fixture(scope="module")
def walk(household):
    with time_machine.travel(make.noon(make.TODAY).timestamp()):
        return walk_everywhere(household)


def test_the_api_has_every_action_field_and_choice_that_a_page_offers(walk, schema):
    assert schema.lacks(walk.actions) == []


def test_every_page_that_the_walk_asked_for_opened(walk):
    assert walk.failures == {}


def test_the_walk_reaches_every_customer_page(walk):
    pages = [route for route in routes() if not route.name.startswith(NOT_PAGES)]
    assert [route.name for route in pages if route.view not in walk.reached] == []


def test_the_walk_is_offered_every_action_of_every_program(walk, schema):
    """Some are offered only to an account in the right state, so a new one may need a stop on the tour."""
    described = {each for each in schema.operations if re.fullmatch(r"accounts_programs_.*_create", each)}
    assert sorted(described - {operation_of(action) for action in walk.actions}) == []


def test_the_walk_sees_everything_that_is_listed_here(walk):
    seen = set(walk.actions)
    for action, fields in walk.actions.items():
        seen |= {*places_in(action, fields), *(f"{action}: {name}" for name in fields)}
    assert sorted({*OPERATIONS, *NOT_OURS, *FIELDS} - seen) == []


@pytest.mark.parametrize(
    ("action", "fields", "missing"),
    [
        ("POST donate", {}, "POST donate"),
        ("POST program_action amp pause", {}, "POST program_action amp pause"),
        ("POST pay", {"amount": set(), "tip": set()}, "POST pay: tip"),
        ("POST pay", {"method": {"card", "gold"}}, "POST pay: method=gold"),
        ("POST answer_claim", {"answer": {"no", "maybe"}}, "POST answer_claim: answer=maybe"),
    ],
)
def test_something_new_on_a_page_is_found_missing(schema, action, fields, missing):
    assert schema.lacks({action: fields}) == [missing]
