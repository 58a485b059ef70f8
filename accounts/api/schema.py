"""What the schema says of every route."""

from typing import Any

from drf_spectacular.openapi import AutoSchema
from drf_spectacular.plumbing import get_lib_doc_excludes
from rest_framework.fields import EmailField

from accounts.api import idempotency
from accounts.api.errors import ErrorSerializer

_Part = dict[str, Any]
_FILE = {"type": "string", "format": "binary"}


class SchemaWithErrors(AutoSchema):
    def get_operation(self, *args: Any, **kwargs: Any) -> _Part | None:
        operation = super().get_operation(*args, **kwargs)
        if operation is None:
            return None
        for parameter in operation.get("parameters", ()):
            if parameter["name"] == idempotency.HEADER and idempotency.offers_preview(self.get_request_serializer()):
                parameter["required"] = False
                parameter["description"] += " Needed unless it is a preview."
        answer = operation["responses"].get("200", {})
        if any(body.get("schema") == _FILE for body in answer.get("content", {}).values()):
            _describe_file(answer)
        elif answer and self.method == "GET" and getattr(self.view, "has_etag", True):
            _describe_etag(operation, answer)
        return operation

    def _insert_field_validators(self, field: Any, schema: _Part) -> None:
        super()._insert_field_validators(field, schema)  # type: ignore[no-untyped-call]
        # An address that we only show is blank if it is hidden or we have none. A strict client would refuse that.
        if isinstance(field, EmailField) and field.read_only:
            del schema["format"]

    def _get_response_bodies(self, direction: Any = "response") -> dict[str, Any]:
        error = self._get_response_for_code(ErrorSerializer, "4XX", direction=direction)  # type: ignore[no-untyped-call]
        error["description"] = (
            "Invalid (400), signed out (401), forbidden (403), absent (404), too large (413), refused (422) "
            "or too often (429)."
        )
        return {**super()._get_response_bodies(direction), "4XX": error}


def classes_with_private_docstrings() -> list[type]:
    """A route with no docstring would otherwise be described by that of its base class."""
    # The views import this module, through REST framework's settings.
    from accounts.api.base import AccountView

    return [*get_lib_doc_excludes(), AccountView]  # type: ignore[no-untyped-call]


def _describe_file(answer: _Part) -> None:
    """Generators go by the first type. They skip a PDF and try to decode a CSV file, but they all read plain bytes."""
    answer["content"] = {"application/octet-stream": {"schema": dict(_FILE)}, **answer["content"]}
    answer["description"] = answer["description"] or "The file. Its `Content-Type` header says which kind it is."


def _describe_etag(operation: _Part, answer: _Part) -> None:
    asking = {
        "in": "header",
        "name": "If-None-Match",
        "schema": {"type": "string"},
        "description": "The `ETag` of the answer that you have.",
    }
    operation.setdefault("parameters", []).append(asking)
    answer.setdefault("headers", {})["ETag"] = {"schema": {"type": "string"}}
    operation["responses"]["304"] = {"description": "The answer that you have is still right."}
