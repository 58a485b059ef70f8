"""Request bodies."""

from typing import Any

from rest_framework.exceptions import ParseError
from rest_framework.parsers import JSONParser

MAX_DEPTH = 20


class ShallowJSONParser(JSONParser):
    """Python reads, copies and prints JSON by recursion, so deep nesting would fail somewhere with a 500."""

    def parse(self, *args: Any, **kwargs: Any) -> Any:
        try:
            data = super().parse(*args, **kwargs)
            if not _is_deeper(data, MAX_DEPTH):
                return data
        except RecursionError:
            pass
        raise ParseError(f"The JSON is nested more than {MAX_DEPTH} deep.")


def _is_deeper(data: object, depth: int) -> bool:
    if not isinstance(data, dict | list):
        return False
    inside = data.values() if isinstance(data, dict) else data
    return depth == 0 or any(_is_deeper(each, depth - 1) for each in inside)
