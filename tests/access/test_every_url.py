"""Every URL, as everyone."""

import pytest

from accounts.logins.models import User
from pso_portal import roles
from tests import make
from tests.access import expected
from tests.access.cast import NAME, login
from tests.access.expected import ACCOUNT, API, EVERYONE, HOUSEHOLD, RULES, STAFF
from tests.access.walk import Visitor, routes, urls

pytestmark = pytest.mark.django_db

OPENINGS = "programs_certificateview"
# Opening a certificate is logged, and following a link to pay fetches the processor's page.
WRITTEN_BY_READING = {
    **expected.each(f"{ACCOUNT}programs/medical/files/<id>/ {API}{ACCOUNT}programs/medical/files/<id>/", OPENINGS),
    "admin/programs/certificate/do/open-the-file/": OPENINGS,
    "pay/<token>/": "billing_payment",
}
# These check the body before they ask who holds the account.
BODIES = {
    f"{API}{ACCOUNT}shares/": {"email": "friend@example.com", "access": "manage"},
    f"{API}{ACCOUNT}stop/": {"stop_date": "2027-01-20", "mailing_address": "1 Next Street"},
}
SEE_NO_CUSTOMER = {"nobody", "stranger", "former viewer", expected.EDITOR}


@pytest.fixture(scope="module")
def visits(household):
    return [(route, url) for route in routes() for url in urls(route, household)]


def user_for(who, household):
    match who:
        case "nobody":
            return None
        case "owner" | "manager" | "viewer" | "former viewer":
            return getattr(household, who.replace(" ", "_"))
        case "invitee":
            return User.objects.get(email=household.invitation.email)
        case "stranger":
            return make.account(login()).owner
        case "superuser":
            return login(is_staff=True, is_superuser=True)
    return login(who, is_staff=True)


def outcome(response):
    if response.status_code == 302 and response.url.startswith(("/accounts/login/?", "/admin/login/?")):
        return "sign in"
    if response.status_code == 422 and b"holder can do this" in response.content:
        return "holder only"
    return response.status_code


def refusal(name, who, method):
    """How the visitor is to be turned away."""
    if name in expected.ABSENT:
        return 404
    if name == "metrics":
        return 401
    if name.startswith("admin/") and who not in STAFF:
        return {"admin/logout/": 302, "admin/login/": "sign in" if who == "nobody" else 403}.get(name, "sign in")
    if who == "nobody":
        return 401 if name.startswith(("api/", "_allauth/")) else "sign in"
    if name in ("admin/<url>", "admin/<app_label>/") or (ACCOUNT in name and who not in HOUSEHOLD):
        return 404
    if "invitations/" in name:
        return 422
    if "applications/<id>" in name or "call-off" in name or "keys/<id>" in name:
        return 404
    if name.endswith("<action>/") and ACCOUNT in name and method == "get":
        return 422
    if ACCOUNT not in name or (who == "viewer" and method != "get"):
        return 403
    return 404 if "medical/files" in name else "holder only"


def welcomes(name, method):
    """What someone who is let in may get. A write with nothing in it is mostly invalid, but it is not forbidden."""
    if name in expected.SIGN_IN:
        if name.startswith(API):
            return {200, 400, 401, 403, 422}  # tests/apps follows these.
        # Each step of allauth's depends on the one before, which tests/accounts/test_sign_in.py follows.
        return {200, 302, 400, 404, 405, 409, *([401] if name.endswith(("/session", "/authenticate")) else [])}
    if method != "get":
        return {200, 201, 202, 204, 302, 400, 422}
    return {302} if name in expected.LEAD_ON else {200, 302} if name in expected.SOMETIMES_LEAD_ON else {200}


def is_allowed(name, who, method):
    return who in (RULES[name].readers if method == "get" else RULES[name].writers)


def problem(name, who, method, response):
    allowed = is_allowed(name, who, method)
    wanted = welcomes(name, method) if allowed else {refusal(name, who, method)}
    if expected.WRONG_METHOD.get(name) == method:
        wanted = {405} if allowed else {405, *wanted}
    if (name, who, method) == ("_allauth/app/v1/account/email", "nobody", "post"):
        wanted = {409}  # It is also a step of signing up, and none has been started.
    if (got := outcome(response)) not in wanted:
        return f"gave {got}, not {wanted}"
    if (method == "get" or not allowed) and response.written - {WRITTEN_BY_READING.get(name) if allowed else None}:
        return f"wrote to {response.written}"
    if who in SEE_NO_CUSTOMER and "third-part" not in name and NAME.encode() in response.content:
        return "named the customer"
    if "default-src 'self'" not in response.get("Content-Security-Policy", ""):
        return "has no Content Security Policy"
    return None


def is_worth_trying(name, who, method):
    """Each request takes time, and these would show nothing that another does not."""
    if who in ("manager", "former viewer"):
        return ACCOUNT in name
    if who == "invitee":
        return "invitations/" in name
    if who == "superuser" and RULES[name].readers & set(expected.ROLES) and is_allowed(name, who, method):
        return False
    if name.startswith("admin/") and method == "post":
        takes_a_form = "/do/" in name or name.endswith(("add/", "change/", "delete/", "<action>/"))
        return who == "owner" or (who in STAFF and takes_a_form)
    return True


def test_every_url_has_a_rule_and_every_rule_a_url():
    assert {route.name for route in routes()} == set(RULES)


def test_every_role_is_tried():
    assert set(roles.ROLES) == set(expected.ROLES)


@pytest.mark.parametrize("who", sorted(EVERYONE))
def test_each_visitor_reaches_what_is_theirs_and_no_more(who, household, visits):
    visitor, problems = Visitor(user_for(who, household)), []
    for route, url in visits:
        for method in route.methods:
            if is_worth_trying(route.name, who, method):
                response = visitor.ask(method, url, BODIES.get(route.name))
                if found := problem(route.name, who, method, response):
                    problems.append(f"{method.upper()} {url} {found}")
    assert not problems, "\n".join(problems)


def test_ones_own_account_number_opens_nothing_of_anothers(household, visits):
    own = make.account(login())
    visitor = Visitor(own.owner)
    answers = {
        (method, url): visitor.ask(method, url.replace(household.home.number, own.number), {"text": "Hello"})
        for route, url in visits
        if ACCOUNT in route.name and "<id>" in route.name
        for method in route.methods
        if expected.WRONG_METHOD.get(route.name) != method
    }
    assert {(response.status_code, *response.written) for response in answers.values()} == {(404,)}, answers


def test_a_link_that_is_someone_elses_key_is_shown_to_no_helper(household, visits):
    viewer = Visitor(household.viewer)
    keys = [str(household.invitation.token), str(household.third_party.token), household.home.printed_claim_code]
    for route, url in visits:
        if ACCOUNT in route.name and ("notices" in url or "third-party" in url or "profile" in url):
            shown = viewer.ask("get", url).content.decode()
            assert not [key for key in keys if key in shown], url


def test_each_button_is_on_a_page_that_its_roles_can_open():
    for kind, operations in expected.OPERATIONS.items():
        assert {role for allowed in operations.values() for role in allowed} <= set(expected.READERS[kind]), kind


def test_staff_without_two_step_reach_nothing_in_production(household, visits, settings):
    settings.STAFF_NEED_TWO_STEP = True
    visitor = Visitor(user_for("superuser", household))
    for route, url in visits:
        if route.name.startswith("api/v1/staff/"):
            assert "two-step" in visitor.ask(route.methods[0], url).json()["error"]["message"]
        elif route.name.startswith("admin/") and route.name not in ("admin/login/", "admin/logout/", *expected.ABSENT):
            assert outcome(visitor.ask("get", url)) == "sign in", url
