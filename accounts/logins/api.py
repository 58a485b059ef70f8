"""Signing in, for apps. These routes are under /api/v1/auth/."""

from collections.abc import Callable
from typing import Any

from django.urls import path
from django.utils.cache import add_never_cache_headers
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.permissions import AllowAny
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api.authentication import AppToken
from accounts.api.base import Shape, View
from accounts.logins import steps, tokens
from accounts.logins.adapter import MailOutcome
from accounts.logins.steps import AppRequest, NextStep
from accounts.logins.two_step import has_two_step, must_set_up_two_step

LONGEST_SECRET = 1000
# For the schema. An empty entry says that the token may be left out.
TOKEN: list[Any] = [{"appToken": []}]
TOKEN_IF_ANY: list[Any] = [*TOKEN, {}]


class Secret(serializers.CharField):
    def __init__(self, **kwargs: Any) -> None:
        super().__init__(max_length=LONGEST_SECRET, trim_whitespace=False, **kwargs)


class LoginEmailSerializer(Shape):
    email = serializers.EmailField(max_length=254)


class CredentialsSerializer(LoginEmailSerializer):
    password = Secret(help_text="A new one needs at least 10 characters, and cannot be common or all digits.")


class EmailKeySerializer(Shape):
    key = Secret(help_text="The last part of the link in the email.")


class PasswordResetSerializer(EmailKeySerializer):
    password = Secret(min_length=10)


class PasswordChangeSerializer(Shape):
    current_password = Secret()
    new_password = Secret(min_length=10)


class TwoStepCodeSerializer(Shape):
    code = Secret(help_text="From the authenticator. Once two-step sign-in is on, a recovery code works too.")


class ReauthenticationSerializer(Shape):
    password = Secret(required=False)
    code = Secret(required=False, help_text="From the authenticator, or a recovery code, in place of the password.")
    emailed_code = Secret(required=False, help_text="From `reauthenticate/email-code/`, in place of either.")

    def validate(self, given: dict[str, str]) -> dict[str, str]:
        if len(given) != 1:
            raise serializers.ValidationError("Send either the password or a code.")
        return given


class SignInSerializer(Shape):
    next_step = serializers.ChoiceField(NextStep.values, help_text="The token opens accounts once this is `done`.")
    token = serializers.CharField(
        allow_null=True, help_text="Send it as `X-Session-Token` from now on. Null if the next step is `sign_in`."
    )
    expires_at = serializers.DateTimeField(
        allow_null=True, help_text="When the token ends if it is not used. Null until `done`."
    )
    ends_at = serializers.DateTimeField(
        allow_null=True, help_text="When they must sign in again, however much it is used. Null until `done`."
    )
    mail = serializers.ChoiceField(MailOutcome.values, help_text="What became of any email that this step sends.")
    mail_problem = serializers.CharField(allow_blank=True, help_text="Show it, unless it is empty.")


class LoginSerializer(Shape):
    email = serializers.EmailField()
    new_email = serializers.EmailField(allow_null=True, help_text="It replaces `email` once it is verified.")
    has_two_step = serializers.BooleanField()
    is_staff = serializers.BooleanField()
    must_set_up_two_step = serializers.BooleanField(help_text="Staff routes refuse this login until it does.")


class AuthenticatorSecretSerializer(Shape):
    secret = serializers.CharField(help_text="In base 32, to type into an authenticator.")
    totp_url = serializers.CharField(help_text="The same, as an `otpauth:` link to open or show as a QR code.")


class RecoveryCodesSerializer(Shape):
    unused_codes = serializers.ListField(child=serializers.CharField(), help_text="Each passes the second step once.")


class StepView(View):
    """A step for an app that is signed in. It acts on the token's own session, so a cookie will not do."""

    authentication_classes: Any = [AppToken]
    serializer_class: type[Shape] = SignInSerializer
    takes_token = True
    has_etag = False

    def take(self, step: Callable[..., None], shape: type[Shape] | None = None) -> Response:
        given = self.given(shape) if shape else {}
        with self.as_app() as app:
            step(app, **given)
            return self.reply(_where_it_stands(app))

    def as_app(self) -> Any:
        return steps.as_app(self.request._request, with_token=self.takes_token)

    def finalize_response(self, request: Request, response: Response, *args: Any, **kwargs: Any) -> Response:
        # This also keeps the answer from being compressed.
        add_never_cache_headers(response)
        return super().finalize_response(request, response, *args, **kwargs)


class UnfinishedStepView(StepView):
    """A step for an app that may not be signed in yet."""

    authentication_classes = []
    permission_classes = [AllowAny]


class FirstStepView(UnfinishedStepView):
    """It starts afresh, so a dead token that an app still sends does no harm."""

    takes_token = False


def _where_it_stands(app: AppRequest) -> dict[str, Any]:
    next_step = steps.next_step(app)
    is_done = next_step == NextStep.DONE
    if next_step != NextStep.SIGN_IN and not app.session.session_key:
        app.session.save()
    return {
        "next_step": next_step,
        "token": None if next_step == NextStep.SIGN_IN else app.session.session_key,
        "expires_at": app.session.get_expiry_date() if is_done else None,
        "ends_at": tokens.end_of_life(app.session, app.user) if is_done else None,
        "mail": getattr(app, "mail_outcome", MailOutcome.NONE),
        "mail_problem": getattr(app, "unsent_mail", ""),
    }


class SignUp(FirstStepView):
    @extend_schema(operation_id="auth_sign_up", summary="Make a login", request=CredentialsSerializer)
    def post(self, request: Request) -> Response:
        """The answer is the same if the address already has a login. Its owner is told by email."""
        return self.take(steps.sign_up, CredentialsSerializer)


class VerifyEmail(UnfinishedStepView):
    @extend_schema(
        operation_id="auth_verify_email", summary="Verify an address", request=EmailKeySerializer, auth=TOKEN_IF_ANY
    )
    def post(self, request: Request) -> Response:
        """With the token from signing up or in, this goes on with that sign-in."""
        return self.take(steps.verify_email, EmailKeySerializer)


class ResendVerification(UnfinishedStepView):
    @extend_schema(operation_id="auth_resend_verification", summary="Send the link again", request=None, auth=TOKEN)
    def post(self, request: Request) -> Response:
        """An address is sent one link in 3 minutes."""
        return self.take(steps.resend_verification)


class SignIn(FirstStepView):
    @extend_schema(operation_id="auth_sign_in", summary="Sign in", request=CredentialsSerializer)
    def post(self, request: Request) -> Response:
        """Any further step must follow within 15 minutes."""
        return self.take(steps.sign_in, CredentialsSerializer)


class SecondStep(UnfinishedStepView):
    @extend_schema(
        operation_id="auth_second_step", summary="Pass the second step", request=TwoStepCodeSerializer, auth=TOKEN
    )
    def post(self, request: Request) -> Response:
        """Send the token from signing in. The answer has a new one."""
        return self.take(steps.pass_second_step, TwoStepCodeSerializer)


class Refresh(StepView):
    @extend_schema(operation_id="auth_refresh", summary="Swap the token for a new one", request=None)
    def post(self, request: Request) -> Response:
        """The old token ends at once. `ends_at` does not move."""
        return self.take(steps.refresh)


class SignOut(StepView):
    @extend_schema(operation_id="auth_sign_out", summary="End this token", request=None)
    def post(self, request: Request) -> Response:
        return self.take(steps.sign_out)


class Me(View):
    serializer_class = LoginSerializer

    @extend_schema(operation_id="auth_me", summary="Who is signed in")
    def get(self, request: Request) -> Response:
        user = self.user
        login = {
            "email": user.email,
            "new_email": steps.new_email_of(user),
            "has_two_step": has_two_step(user),
            "is_staff": user.is_staff,
            "must_set_up_two_step": user.is_staff and must_set_up_two_step(user),
        }
        return self.reply(login)


class Reauthenticate(StepView):
    @extend_schema(operation_id="auth_reauthenticate", summary="Prove it again", request=ReauthenticationSerializer)
    def post(self, request: Request) -> Response:
        """For 5 minutes this lifts the 403 `reauthentication_required` from changes to email and two-step sign-in."""
        return self.take(steps.reauthenticate, ReauthenticationSerializer)


class EmailACode(StepView):
    @extend_schema(operation_id="auth_email_a_code", summary="Email a code to reauthenticate with", request=None)
    def post(self, request: Request) -> Response:
        """It works for this token only, for 3 minutes and 3 tries. Two-step sign-in must be off."""
        return self.take(steps.email_a_code)


class RequestPasswordReset(FirstStepView):
    @extend_schema(
        operation_id="auth_request_password_reset", summary="Email a password link", request=LoginEmailSerializer
    )
    def post(self, request: Request) -> Response:
        """The answer is the same whether or not the address has a login."""
        return self.take(steps.request_password_reset, LoginEmailSerializer)


class ResetPassword(FirstStepView):
    @extend_schema(
        operation_id="auth_reset_password", summary="Replace a forgotten password", request=PasswordResetSerializer
    )
    def post(self, request: Request) -> Response:
        """Every token of the login ends."""
        return self.take(steps.reset_password, PasswordResetSerializer)


class ChangePassword(StepView):
    @extend_schema(operation_id="auth_change_password", summary="Change password", request=PasswordChangeSerializer)
    def post(self, request: Request) -> Response:
        """Every token of the login ends, and the answer has a new one."""
        return self.take(steps.change_password, PasswordChangeSerializer)


class Email(StepView):
    @extend_schema(operation_id="auth_change_email", summary="Change email address", request=LoginEmailSerializer)
    def post(self, request: Request) -> Response:
        """It changes once the new address is verified, and the old one is then told."""
        return self.take(steps.change_email, LoginEmailSerializer)

    @extend_schema(
        operation_id="auth_cancel_email_change", summary="Keep the old address", responses={200: SignInSerializer}
    )
    def delete(self, request: Request) -> Response:
        return self.take(steps.cancel_email_change)


class SetUpTwoStep(StepView):
    serializer_class = AuthenticatorSecretSerializer

    @extend_schema(operation_id="auth_set_up_two_step", summary="Get a secret for an authenticator", request=None)
    def post(self, request: Request) -> Response:
        with self.as_app() as app:
            return self.reply(steps.set_up_two_step(app))


class TwoStep(StepView):
    @extend_schema(
        operation_id="auth_turn_on_two_step",
        summary="Turn on two-step sign-in",
        request=TwoStepCodeSerializer,
        responses=RecoveryCodesSerializer,
    )
    def post(self, request: Request) -> Response:
        """Send a code that the authenticator made from the secret."""
        given = self.given(TwoStepCodeSerializer)
        with self.as_app() as app:
            steps.turn_on_two_step(app, **given)
            return _recovery_codes(app)

    @extend_schema(
        operation_id="auth_turn_off_two_step", summary="Turn off two-step sign-in", responses={200: SignInSerializer}
    )
    def delete(self, request: Request) -> Response:
        return self.take(steps.turn_off_two_step)


class RecoveryCodes(StepView):
    serializer_class = RecoveryCodesSerializer

    @extend_schema(operation_id="auth_recovery_codes", summary="The recovery codes that are left")
    def get(self, request: Request) -> Response:
        with self.as_app() as app:
            return _recovery_codes(app)

    @extend_schema(operation_id="auth_replace_recovery_codes", summary="Replace the recovery codes", request=None)
    def post(self, request: Request) -> Response:
        with self.as_app() as app:
            steps.replace_recovery_codes(app)
            return _recovery_codes(app)


def _recovery_codes(app: AppRequest) -> Response:
    return Response(RecoveryCodesSerializer({"unused_codes": steps.unused_recovery_codes(app)}).data)


routes = [
    path("sign-up/", SignUp.as_view()),
    path("verify-email/", VerifyEmail.as_view()),
    path("verify-email/resend/", ResendVerification.as_view()),
    path("sign-in/", SignIn.as_view()),
    path("second-step/", SecondStep.as_view()),
    path("refresh/", Refresh.as_view()),
    path("sign-out/", SignOut.as_view()),
    path("me/", Me.as_view()),
    path("reauthenticate/", Reauthenticate.as_view()),
    path("reauthenticate/email-code/", EmailACode.as_view()),
    path("password/forgot/", RequestPasswordReset.as_view()),
    path("password/reset/", ResetPassword.as_view()),
    path("password/change/", ChangePassword.as_view()),
    path("email/", Email.as_view()),
    path("two-step/", TwoStep.as_view()),
    path("two-step/set-up/", SetUpTwoStep.as_view()),
    path("two-step/recovery-codes/", RecoveryCodes.as_view()),
]
