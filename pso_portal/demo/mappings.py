"""A saved mapping of each kind."""

import io

from accounts.files import first_rows
from accounts.logins.models import User
from accounts.mappings.models import SavedMapping
from accounts.mappings.saved import save_mapping
from accounts.usage.mapping_kind import USAGE
from billing.payments.uploads.mapping_kind import PAYMENTS

_LOGGER_FILE = b"TS,CH1,CH2\n2026-07-01 06:00,1250,241\n2026-07-01 07:00,1100,240\n"
_LOGGER = {
    "columns": [{"column": 1, "role": "time"}, {"column": 2, "role": "delivered"}, {"column": 3, "role": "ignore"}],
    "unit": "Wh",
    "zone": "UTC",
    "times_mark": "end",
}
_BANK_FILE = b"F1,F2,F3,F4\n1000000001,2200,2026-07-01,901\n"
_BANK = {
    "columns": [
        {"column": 1, "role": "account"},
        {"column": 2, "role": "amount"},
        {"column": 3, "role": "date"},
        {"column": 4, "role": "reference"},
    ],
    "unit": "cents",
}


def save_example_mappings(staff: User) -> None:
    if not SavedMapping.objects.exists():
        save_mapping(USAGE, "Example data logger", _LOGGER, first_rows(io.BytesIO(_LOGGER_FILE)), staff)
        save_mapping(PAYMENTS, "Example Bank lockbox", _BANK, first_rows(io.BytesIO(_BANK_FILE)), staff)
