"""What an app can do with a login.

Each step runs the form, flow and rate limit that allauth's own routes run. So the pages, those routes and ours share
one allowance of guesses, and allauth alone decides when someone is signed in.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from datetime import timedelta
from types import SimpleNamespace
from typing import Any, NamedTuple, TypeVar

from allauth.account.internal import flows
from allauth.account.internal.flows.reauthenticate_by_code import ConfirmReauthenticationCodeProcess
from allauth.account.internal.stagekit import get_pending_stage
from allauth.account.models import EmailAddress
from allauth.account.stages import EmailVerificationStage, LoginStageController
from allauth.core import context, ratelimit
from allauth.core.exceptions import ImmediateHttpResponse, ReauthenticationRequired
from allauth.headless.account import inputs
from allauth.headless.constants import Client
from allauth.headless.internal.authkit import authentication_context
from allauth.headless.internal.decorators import mark_request_as_headless
from allauth.headless.mfa import inputs as two_step_inputs
from allauth.mfa.adapter import get_adapter as two_step_adapter
from allauth.mfa.models import Authenticator
from allauth.mfa.recovery_codes.internal import flows as recovery_flows
from allauth.mfa.stages import AuthenticateStage
from allauth.mfa.totp.internal import flows as totp_flows
from allauth.mfa.totp.internal.auth import get_totp_secret
from django import forms
from django.contrib.auth import logout
from django.contrib.auth.models import AnonymousUser
from django.db import models
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext as _
from rest_framework.exceptions import PermissionDenied, ValidationError

from accounts.limits import TooManyAttempts
from accounts.logins import tokens
from accounts.logins.models import User
from accounts.logins.two_step import has_two_step, may_use_an_emailed_code
from accounts.refusals import Refusal

# allauth does not say when a limit lifts. These are the lengths of its windows.
_WAIT = timedelta(minutes=1)
_WAIT_AFTER_MAIL = timedelta(minutes=3)
_WAIT_AFTER_GUESSES = timedelta(minutes=5)

_Form = TypeVar("_Form", bound=forms.Form)


class NextStep(models.TextChoices):
    SIGN_IN = "sign_in"
    VERIFY_EMAIL = "verify_email"
    SECOND_STEP = "second_step"
    DONE = "done"


class AppRequest(HttpRequest):
    """In the steps that need someone to be signed in, `user` is that login."""

    user: User


class AuthenticatorSecret(NamedTuple):
    secret: str
    totp_url: str


class MustReauthenticate(PermissionDenied):
    default_code = "reauthentication_required"


@contextmanager
def as_app(request: HttpRequest, *, with_token: bool) -> Iterator[AppRequest]:
    """Give a request whose session is the token's, or a new one. Any cookie is left alone."""
    own: Any = copy(request)
    own.META = dict(request.META)
    own.allauth = SimpleNamespace()
    own.user = AnonymousUser()
    if not with_token:
        own.META.pop("HTTP_X_SESSION_TOKEN", None)
        vars(own).pop("headers", None)
    mark_request_as_headless(own, Client.APP)
    try:
        with context.request_context(own), authentication_context(own):
            yield own
    except ReauthenticationRequired:
        raise MustReauthenticate(_("To keep your login safe, enter your password again first.")) from None
    except ImmediateHttpResponse:
        # This is how allauth says that the token is unknown.
        raise _start_again() from None


def next_step(request: AppRequest) -> NextStep:
    if request.user.is_authenticated:
        return NextStep.DONE
    stage = get_pending_stage(request)
    if stage is None:
        return NextStep.SIGN_IN
    return {EmailVerificationStage.key: NextStep.VERIFY_EMAIL, AuthenticateStage.key: NextStep.SECOND_STEP}[stage.key]


def sign_up(request: AppRequest, email: str, password: str) -> None:
    _spend(request, "signup")
    form = _checked(inputs.SignupInput({"email": email, "password": password}))
    user, answer_for_a_taken_address = form.try_save(request)
    if not answer_for_a_taken_address:
        flows.signup.complete_signup(request, user=user)


def verify_email(request: AppRequest, key: str) -> None:
    """It signs in only the app that asked for the email, since anyone might come by the link."""
    form = _checked(inputs.VerifyEmailInput({"key": key}))
    address = form.verification.confirm(request)
    if address is None:
        raise _bad_link()
    flows.email_verification.login_on_verification(request, address)


def resend_verification(request: AppRequest) -> None:
    if request.user.is_authenticated:
        address = _new_address(request.user)
        _require_time_since_mail(request, address.email)
        flows.email_verification.send_verification_email_to_address(request, address)
        return
    stage = LoginStageController.enter(request, EmailVerificationStage.key)
    if stage is None:
        raise _start_again()
    _require_time_since_mail(request, stage.login.email or stage.login.user.email)
    flows.email_verification.send_verification_email_at_login(request, stage.login)


def sign_in(request: AppRequest, email: str, password: str) -> None:
    _spend(request, "login")
    form = _checked(inputs.LoginInput({"email": email, "password": password}))
    if not form.login.user.is_active:
        raise Refusal("login_turned_off", _("This login has been turned off. Call us for help."))
    flows.login.perform_password_login(request, form.cleaned_data, form.login)


def pass_second_step(request: AppRequest, code: str) -> None:
    stage = LoginStageController.enter(request, AuthenticateStage.key)
    if stage is None:
        raise _start_again()
    _checked(two_step_inputs.AuthenticateInput({"code": code}, user=stage.login.user)).save()
    stage.exit()


def refresh(request: AppRequest) -> None:
    request.session.cycle_key()
    tokens.extend(request.session, request.user, timezone.now())


def sign_out(request: AppRequest) -> None:
    logout(request)


def email_a_code(request: AppRequest) -> None:
    _require_that_email_will_do(request.user)
    _spend(request, "reauthenticate")
    form = _checked(inputs.RequestReauthenticationCodeInput({"email": request.user.email}, user=request.user))
    ConfirmReauthenticationCodeProcess.initiate(request=request, user=request.user, email=form.cleaned_data["email"])


def reauthenticate(request: AppRequest, password: str = "", code: str = "", emailed_code: str = "") -> None:
    _spend(request, "reauthenticate")
    if emailed_code:
        _check_emailed_code(request, emailed_code)
    elif code:
        _checked(two_step_inputs.ReauthenticateInput({"code": code}, user=request.user)).save()
    else:
        _checked(inputs.ReauthenticateInput({"password": password}, user=request.user))
        flows.reauthentication.reauthenticate_by_password(request)


def _require_that_email_will_do(user: User) -> None:
    if not may_use_an_emailed_code(user):
        raise Refusal("two_step_is_on", _("With two-step sign-in on, use your password or your authenticator's code."))


def _check_emailed_code(request: AppRequest, code: str) -> None:
    _require_that_email_will_do(request.user)
    process = ConfirmReauthenticationCodeProcess.resume(request)
    if process is None:
        raise Refusal("no_emailed_code", _("That code has expired or was tried too often. Ask for a new one."))
    if not inputs.ConfirmReauthenticationCodeInput({"code": code}, code=process.code).is_valid():
        process.record_invalid_attempt()
        raise Refusal("wrong_code", _("That is not the code that we emailed."))
    process.finish()


def request_password_reset(request: AppRequest, email: str) -> None:
    form = _checked(inputs.RequestPasswordResetInput({"email": email}))
    _spend(request, "reset_password", key=form.cleaned_data["email"].lower())
    form.save(request)


def reset_password(request: AppRequest, key: str, password: str) -> None:
    _spend(request, "reset_password_from_key")
    form = _checked(inputs.ResetPasswordInput({"key": key, "password": password}))
    flows.password_reset.reset_password(form.user, form.cleaned_data["password"])
    flows.password_reset.finalize_password_reset(request, form.user)


def change_password(request: AppRequest, current_password: str, new_password: str) -> None:
    _spend(request, "change_password")
    given = {"current_password": current_password, "new_password": new_password}
    form = _checked(inputs.ChangePasswordInput(given, user=request.user))
    flows.password_change.change_password(request.user, form.cleaned_data["new_password"])
    flows.password_change.finalize_password_change(request, request.user)


def change_email(request: AppRequest, email: str) -> None:
    """The login keeps its address until the new one is verified."""
    _spend(request, "manage_email")
    flows.manage_email.add_email(request, _checked(inputs.AddEmailInput(data={"email": email}, user=request.user)))


def cancel_email_change(request: AppRequest) -> None:
    _spend(request, "manage_email")
    flows.manage_email.delete_email(request, _new_address(request.user))


def new_email_of(user: User) -> str | None:
    address = _unverified_address(user)
    return address.email if address else None


def set_up_two_step(request: AppRequest) -> AuthenticatorSecret:
    _require_two_step_off(request.user)
    flows.reauthentication.raise_if_reauthentication_required(request, app="allauth.mfa")
    secret = get_totp_secret(regenerate=True)
    return AuthenticatorSecret(secret, totp_url=two_step_adapter().build_totp_url(request.user, secret))


def turn_on_two_step(request: AppRequest, code: str) -> None:
    _require_two_step_off(request.user)
    totp_flows.activate_totp(request, _checked(two_step_inputs.ActivateTOTPInput({"code": code}, user=request.user)))


def turn_off_two_step(request: AppRequest) -> None:
    totp_flows.deactivate_totp(request, _authenticator_of(request.user))


def unused_recovery_codes(request: AppRequest) -> list[str]:
    _authenticator_of(request.user)
    codes, _may_see = recovery_flows.view_recovery_codes(request)
    return list(codes.get_unused_codes()) if codes else []


def replace_recovery_codes(request: AppRequest) -> None:
    _authenticator_of(request.user)
    recovery_flows.generate_recovery_codes(request)


def _authenticator_of(user: User) -> Any:
    authenticator = Authenticator.objects.filter(user=user, type=Authenticator.Type.TOTP).first()
    if authenticator is None:
        raise Refusal("two_step_is_off", _("Two-step sign-in is not turned on."))
    return authenticator


def _require_two_step_off(user: User) -> None:
    if has_two_step(user):
        raise Refusal("two_step_is_on", _("Two-step sign-in is already on."))


def _unverified_address(user: User) -> Any:
    return EmailAddress.objects.filter(user=user, verified=False).order_by("pk").last()


def _new_address(user: User) -> Any:
    address = _unverified_address(user)
    if address is None:
        raise Refusal("no_new_email", _("No new email address is waiting to be confirmed."))
    return address


def _start_again() -> Refusal:
    return Refusal("sign_in_again", _("This sign-in is not waiting for that step, or it took too long. Sign in again."))


def _spend(request: AppRequest, action: str, key: str | None = None) -> None:
    if not ratelimit.consume(request, action=action, key=key):
        raise TooManyAttempts(_WAIT)


def _require_time_since_mail(request: AppRequest, email: str) -> None:
    """Within its limit allauth would send nothing, and say nothing."""
    if not flows.email_verification.consume_email_verification_rate_limit(request, email, dry_run=True):
        raise TooManyAttempts(_WAIT_AFTER_MAIL)


def _checked(form: _Form) -> _Form:
    if form.is_valid():
        return form
    problems = form.errors.as_data()
    for found in problems.values():
        for problem in found:
            if refusal := _refusal_for(problem.code):
                raise refusal
    raise ValidationError(
        {
            "non_field_errors" if field == "__all__" else field: [text for each in found for text in each.messages]
            for field, found in problems.items()
        }
    )


def _refusal_for(allauths_code: str | None) -> Refusal | None:
    """Our codes never change, whatever becomes of allauth's."""
    match allauths_code:
        case "too_many_login_attempts" | "rate_limited":
            return TooManyAttempts(_WAIT_AFTER_GUESSES)
        case "email_password_mismatch":
            return Refusal("wrong_password", _("That email address or password is not right."))
        case "incorrect_password" | "enter_current_password":
            return Refusal("wrong_password", _("That is not your current password."))
        case "incorrect_code":
            return Refusal("wrong_code", _("That code is not right, or it has been used. Try the next one."))
        case "invalid_or_expired_key" | "invalid_password_reset":
            return _bad_link()
        case "email_taken":
            return Refusal("email_taken", _("Another login already uses that email address."))
        case "add_email_blocked":
            return Refusal("two_step_is_on", _("Turn off two-step sign-in before you change your email address."))
        case "unverified_email":
            return Refusal("email_unverified", _("Confirm your new email address first, or cancel the change."))
    return None


def _bad_link() -> Refusal:
    return Refusal("bad_link", _("That link has expired or has been used. Ask for a new one."))
