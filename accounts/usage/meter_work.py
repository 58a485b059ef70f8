"""Released names. Work on meters is in `accounts.meters`."""

from accounts.meters.exchanging import exchange_meter
from accounts.meters.reads import enter_read

__all__ = ["enter_read", "exchange_meter"]
