"""A released name. The checks read bills and payments too, so they live in `billing.daily.checking`."""

from billing.moved import moved_names

__getattr__ = moved_names(disagreements="billing.daily.checking", ACCOUNTS_AT_A_TIME="billing.daily.checking")
