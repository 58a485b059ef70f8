"""Printing what happened and what the judge found."""

from collections import Counter
from itertools import groupby
from textwrap import fill

from lives.judge.case import Finding

DAYS_IN_A_YEAR = 365.25


def account_years(counts: Counter[str]) -> tuple[float, float]:
    """Without the twins, and with them."""
    own = counts["account-days"] / DAYS_IN_A_YEAR
    return own, own + counts["account-days of twins"] / DAYS_IN_A_YEAR


def print_counts(counts: Counter[str]) -> None:
    events = sorted(name for name in counts if ": " in name)
    for group, names in groupby(events, key=lambda name: name.partition(": ")[0]):
        listed = "; ".join(f"{name.partition(': ')[2]} {counts[name]:,}" for name in names)
        print(fill(listed, 120, initial_indent=f"{group:<11}", subsequent_indent=" " * 11))


def print_findings(findings: list[tuple[int, Finding]], examples: int) -> None:
    """By rule, with the first finding of each of a few lives."""
    by_rule: dict[str, dict[int, Finding]] = {}
    for number, finding in findings:
        by_rule.setdefault(finding.rule, {}).setdefault(number, finding)
    for rule, by_life in sorted(by_rule.items()):
        print(f"\nFOUND in {len(by_life):,} {'life' if len(by_life) == 1 else 'lives'}: {rule}")
        for number in sorted(by_life)[:examples]:
            finding = by_life[number]
            print(f"  {finding.household}, {finding.day}: {finding.detail}")
