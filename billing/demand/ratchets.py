"""This name now lives in `billing.bills.ratchets`."""

from billing.bills.ratchets import with_past_demands

__all__ = ["with_past_demands"]
