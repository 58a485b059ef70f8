"""What a repricing does not put right, so that staff can see to it."""

from collections.abc import Iterable

from billing.rating.schedules import Schedule

_BY_SCHEDULE = {
    "TERMS": (
        "Of the terms, only a late fee that was too high is put right. Due dates, notices and agreements that were "
        "already given stay as they are."
    ),
    "SC": "A tampering fee is not worked out again from new labor or vehicle rates. Post an adjustment for each.",
    "VCS": "Curtailment events that have been called keep their price, whatever the lowest price is now.",
    "QF": (
        "What a firm seller has repaid is worked out again only if the firm price changes. After a change in the "
        "non-firm price or the capacity factor alone, post an adjustment for each."
    ),
    "GECT": "A yearly true-up that has been made is not worked out again. Post an adjustment for each refund.",
}


def not_repriced(versions: Iterable[Schedule]) -> list[str]:
    schedules = {version.schedule for version in versions}
    return [limit for schedule, limit in _BY_SCHEDULE.items() if schedule in schedules]
