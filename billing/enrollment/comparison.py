"""These names now live in `billing.comparisons.comparison`."""

from billing.moved import moved_names

__getattr__ = moved_names(
    PERIODS_COMPARED="billing.comparisons.comparison",
    WORTHWHILE_SAVING="billing.comparisons.comparison",
    Compared="billing.comparisons.comparison",
    Comparison="billing.comparisons.comparison",
    last_twelve_periods="billing.comparisons.comparison",
    compare_rates="billing.comparisons.comparison",
    cheaper_rate="billing.comparisons.comparison",
    compare_on="billing.comparisons.comparison",
)
