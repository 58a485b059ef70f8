"""Unless a test says otherwise, the account is the one that tests/our_word/conftest.py describes."""

from tests.our_word.conftest import _interest_rates as _interest_rates
from tests.our_word.conftest import programs as programs
from tests.our_word.conftest import world_with as world_with
