"""A version as TOML text, for staff to edit."""

import json
import tomllib
from decimal import Decimal
from typing import Any

from accounts.refusals import Refusal
from billing.rating.schedules import Schedule, parse_schedule

# A key like a.b.c costs `tomllib` memory by the square of its parts, and a key cannot span lines.
MOST_DOTS = 200


def from_toml(text: str) -> Schedule:
    for number, line in enumerate(text.split("\n"), 1):
        if line.count(".") > MOST_DOTS:
            raise Refusal("bad_schedule", f"Line {number} has over {MOST_DOTS} dots. Break it into shorter lines.")
    try:
        document = tomllib.loads(text, parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        raise Refusal("bad_schedule", f"That is not TOML: {error}.") from None
    except RecursionError:
        raise Refusal("bad_schedule", "That is not TOML that we can read: it is nested too deeply.") from None
    except (ValueError, ArithmeticError):
        raise Refusal("bad_schedule", "One of the numbers is far too large.") from None
    return parse_schedule(document)


def to_toml(version: Schedule) -> str:
    document = version.model_dump(exclude_defaults=True)
    plain, tables = [], []
    for key, value in document.items():
        if isinstance(value, dict):
            tables += ["", f"[{key}]", *_pairs(value)]
        elif isinstance(value, tuple) and value and isinstance(value[0], dict):
            tables += [line for row in value for line in ("", f"[[{key}]]", *_pairs(row))]
        else:
            plain += _pairs({key: value})
    return "\n".join([*plain, *tables, ""])


def _pairs(table: dict[str, Any]) -> list[str]:
    return [f"{key if key.isidentifier() else json.dumps(key)} = {_value(value)}" for key, value in table.items()]


def _value(value: Any) -> str:
    match value:
        case dict():
            return f"{{ {', '.join(_pairs(value))} }}"
        case tuple():
            return f"[{', '.join(map(_value, value))}]"
        case str() | bool():
            return json.dumps(value, ensure_ascii=False)
        case Decimal():
            return f"{value:f}"
    return str(value)
