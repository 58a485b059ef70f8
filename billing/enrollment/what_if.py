"""These names now live in `billing.comparisons.what_if`."""

from billing.moved import moved_names

__getattr__ = moved_names(
    WH_A_MILE="billing.comparisons.what_if",
    CHARGING_HOURS="billing.comparisons.what_if",
    Habits="billing.comparisons.what_if",
    Repriced="billing.comparisons.what_if",
    what_if="billing.comparisons.what_if",
    Hindsight="billing.comparisons.what_if",
    since_the_switch="billing.comparisons.what_if",
)
