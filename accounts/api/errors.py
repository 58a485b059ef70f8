"""Every error has one shape: {"error": {"code", "message", "fields"}}."""

from collections.abc import Mapping
from typing import Any

from django.core.exceptions import PermissionDenied, RequestDataTooBig
from django.http import Http404
from rest_framework import exceptions, serializers
from rest_framework.response import Response

from accounts.api.figures import NamedFigureSerializer, figures_as_json
from accounts.limits import TooManyAttempts
from accounts.refusals import Refusal


class ErrorDetailSerializer(serializers.Serializer[Any]):
    code = serializers.CharField(help_text="Stable, for programs.")
    message = serializers.CharField(help_text="Fit to show to the customer.")
    fields = serializers.DictField(child=serializers.ListField(child=serializers.CharField()))  # type: ignore[assignment]
    figures = NamedFigureSerializer(many=True, help_text="Each amount and date that the message states.")


class ErrorSerializer(serializers.Serializer[Any]):
    error = ErrorDetailSerializer()


def error_body(code: str, message: str, fields: Mapping[str, list[str]] | None = None) -> dict[str, Any]:
    return {"error": {"code": code, "message": message, "fields": fields or {}, "figures": figures_as_json(message)}}


def handle(error: Exception, context: dict[str, Any]) -> Response | None:
    match error:
        case TooManyAttempts():
            wait = {"Retry-After": str(int(error.wait.total_seconds()) + 1)}
            return Response(error_body(error.code, error.message), 429, headers=wait)
        case Refusal():
            return Response(error_body(error.code, error.message), 422)
        case RequestDataTooBig():
            return Response(error_body("too_large", "That is too large to send. The limit for JSON is 2.5 MB."), 413)
        case Http404():
            return Response(error_body("not_found", "There is nothing here."), 404)
        case PermissionDenied():
            return Response(error_body("permission_denied", str(error) or "You may not do this."), 403)
        case exceptions.ValidationError():
            by_field = error.detail if isinstance(error.detail, dict) else {"non_field_errors": error.detail}
            fields = {name: _messages(detail) for name, detail in by_field.items()}
            message = " ".join(f"{name}: {' '.join(problems)}" for name, problems in fields.items())
            return Response(error_body("invalid", message.replace("non_field_errors: ", ""), fields), 400)
        case exceptions.APIException():
            challenge = getattr(error, "auth_header", None)
            headers = {"WWW-Authenticate": challenge} if challenge else None
            return Response(error_body(error.default_code, str(error.detail)), error.status_code, headers=headers)
    return None


def _messages(detail: Any) -> list[str]:
    if isinstance(detail, dict):
        detail = list(detail.values())
    return [text for part in detail for text in _messages(part)] if isinstance(detail, list) else [str(detail)]
