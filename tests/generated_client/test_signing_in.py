import json
import re
from datetime import timedelta

import time_machine
from django.core import mail

from tests import make
from tests.generated_client.app import App, authenticator_code, end_of_emailed_link, operations

EMAIL = "new@example.com"


def test_every_operation_in_the_schema_is_generated(generated):
    paths = json.loads((generated / "schema.json").read_text())["paths"]
    described = [operation["operationId"] for methods in paths.values() for operation in methods.values()]
    assert sorted(operations()) == sorted(described)


def test_an_app_signs_up_passes_two_step_and_refreshes(new_app, models, clock):
    app = new_app
    credentials = models.CredentialsRequest(email=EMAIL, password=make.PASSWORD)
    assert app.step("auth_sign_up", body=credentials).next_step is models.SignInNextStep.VERIFY_EMAIL
    key = models.EmailKeyRequest(key=end_of_emailed_link(EMAIL))
    assert app.step("auth_verify_email", body=key).next_step is models.SignInNextStep.DONE

    app.step("auth_reauthenticate", body=models.ReauthenticationRequest(password=make.PASSWORD))
    secret = app.call("auth_set_up_two_step").secret
    recovery = app.call("auth_turn_on_two_step", body=models.TwoStepCodeRequest(code=authenticator_code(secret)))
    assert len(recovery.unused_codes) == 10
    assert app.call("auth_recovery_codes") == recovery
    assert app.step("auth_sign_out").next_step is models.SignInNextStep.SIGN_IN

    clock(make.TODAY, hour=13)
    assert app.step("auth_sign_in", body=credentials).next_step is models.SignInNextStep.SECOND_STEP
    assert app.send("accounts_list").status_code == 401
    assert app.refusal("auth_second_step", body=models.TwoStepCodeRequest(code="no")).code == "wrong_code"
    signed_in = app.step("auth_second_step", body=models.TwoStepCodeRequest(code=authenticator_code(secret)))
    assert signed_in.next_step is models.SignInNextStep.DONE

    refreshed = app.step("auth_refresh")
    assert refreshed.ends_at == signed_in.ends_at
    assert app.call("auth_me").email == EMAIL
    assert App().use_token(signed_in.token).send("auth_me").status_code == 401


def test_an_app_resets_a_forgotten_password(new_app, models, owner):
    new_app.step("auth_request_password_reset", body=models.LoginEmailRequest(email=owner.email))
    reset = models.PasswordResetRequest(key=end_of_emailed_link(owner.email), password="another-long-password")
    new_app.step("auth_reset_password", body=reset)
    new_app.step("auth_sign_in", body=models.CredentialsRequest(email=owner.email, password=reset.password))
    assert new_app.call("auth_me").email == owner.email


def emailed_code(app):
    assert app.step("auth_email_a_code").mail == "sent"
    return re.search(r"^[A-Z0-9-]{6,}$", mail.outbox[-1].body, re.MULTILINE)[0]


def test_an_app_reauthenticates_with_an_emailed_code(app, models):
    assert app.refusal("auth_set_up_two_step").code == "reauthentication_required"
    proof = models.ReauthenticationRequest(emailed_code=emailed_code(app))
    app.step("auth_reauthenticate", body=proof)
    assert app.call("auth_set_up_two_step").secret
    assert app.refusal("auth_reauthenticate", body=proof).code == "no_emailed_code"


def test_an_emailed_code_ends_after_three_wrong_tries(app, models):
    proof = models.ReauthenticationRequest(emailed_code=emailed_code(app))
    guess = models.ReauthenticationRequest(emailed_code="WRONG")
    assert [app.refusal("auth_reauthenticate", body=guess).code for _ in range(3)] == ["wrong_code"] * 3
    assert app.refusal("auth_reauthenticate", body=proof).code == "no_emailed_code"


def test_an_emailed_code_ends_after_three_minutes(app, models):
    proof = models.ReauthenticationRequest(emailed_code=emailed_code(app))
    with time_machine.travel(timedelta(minutes=3, seconds=1)):
        assert app.refusal("auth_reauthenticate", body=proof).code == "no_emailed_code"


def test_an_emailed_code_is_no_use_to_another_token(app, models, owner):
    proof = models.ReauthenticationRequest(emailed_code=emailed_code(app))
    assert App().sign_in(owner.email).refusal("auth_reauthenticate", body=proof).code == "no_emailed_code"
