"""These names now live in `billing.comparisons.views`."""

from billing.moved import moved_names

__getattr__ = moved_names(
    SwitchForm="billing.comparisons.views",
    HabitsForm="billing.comparisons.views",
    rates="billing.comparisons.views",
    switch="billing.comparisons.views",
    cancel_switch="billing.comparisons.views",
)
