from typing import Any

from drf_spectacular.openapi import AutoSchema

from accounts.api.errors import ErrorSerializer


class SchemaWithErrors(AutoSchema):
    def _get_response_bodies(self, direction: Any = "response") -> dict[str, Any]:
        error = self._get_response_for_code(ErrorSerializer, "4XX", direction=direction)  # type: ignore[no-untyped-call]
        error["description"] = "Invalid (400), signed out (401), forbidden (403), absent (404) or refused (422)."
        return {**super()._get_response_bodies(direction), "4XX": error}
