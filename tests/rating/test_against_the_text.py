"""The shipped books and the tariff texts, checked against each other in both directions."""

import re
from decimal import Decimal
from pathlib import Path

from accounts.periods import Month
from billing.rating.consistency import check_book
from billing.tariffs.price_list import listed_prices
from billing.tariffs.shipped import shipped_book, shipped_versions

DOCS = (Path(__file__).parents[2] / "docs" / "schedules.md").read_text()
# Taxes and the terms of payment come from outside the tariff.
PRICED = {name: each for name, each in shipped_versions().items() if each.kind not in ("tax", "terms")}


def figures(text, pattern):
    return {Decimal(found.replace(",", "")) for found in re.findall(pattern, text)}


def texts(shared, pattern="*.txt"):
    return "\n".join(path.read_text() for path in (shared / "tariff").glob(pattern))


def prices_in(text):
    # Slips of extraction: a comma for a decimal point, and the dollar signs that open a formula.
    text = re.sub(r"\$1[\\-]", "", text.replace("$2,30", "$2.30"))
    in_cents = {each / 100 for each in figures(text, r"(\d+\.\d+)¢")}
    return figures(text, r"\$ ?(\d[\d,]*\.?\d*)") | figures(text, r"(?<![\d.])(0\.\d{6})\b") | in_cents


def test_every_shipped_price_is_in_the_text(shared):
    text = texts(shared)
    dollars, others = prices_in(text), figures(text, r"(\d+\.?\d*) ?(?:%|percent|kW\b)")
    for name, version in PRICED.items():
        for listed in listed_prices(version):
            printed = others if listed.per.startswith(("percent", "kW of size")) else dollars
            assert listed.price is None or abs(listed.price) in printed, (name, listed.label)


def test_every_price_in_the_text_is_used_or_explained(shared):
    used = {abs(listed.price) for version in PRICED.values() for listed in listed_prices(version) if listed.price}
    explained = prices_in(DOCS[DOCS.index("## Figures that we do not use") :])
    printed = prices_in(texts(shared, "*202*.txt"))
    assert sorted(printed - used - explained - {0}) == []
    assert sorted(explained - printed) == []


def test_every_fixture_row_has_its_own_price_and_kwh(shared):
    """Read from the late edition, which is the cleaner."""
    text, book, month = texts(shared, "pso-2025-late.txt"), shipped_book(), Month(2026, 1)
    rows = re.findall(r"^ *(\d{3}(?:-[A-Z])?) ((?:[A-T] )*).* (\d+) \$ ?([\d.]+) *$", text, re.M)
    printed = {
        f"{code}-{letter}" if code in ("535", "536") else code: (int(kwh), Decimal(price))
        for code, letters, kwh, price in rows
        for letter in letters.split() or [""]
    }
    ours = {code: (each.kwh, each.price) for rate, _ in book.rate_codes(month) for code, each in rate.fixtures.items()}
    assert ours == printed


def test_every_code_in_the_table_of_contents_is_known(shared):
    contents = texts(shared, "pso-2025-june.txt").split("SCHEDULE: ELECTRIC SERVICE RULES")[0]
    rows = [
        row.split("|") for row in contents.splitlines() if row.count("|") == 6 and "QF" not in row and "50-1" not in row
    ]
    printed = {
        code for row in rows if re.search(r"\d+/\d+/20\d\d", row[4]) for code in re.findall(r"\b\d{3}\b", row[5])
    }
    rates = [each for each in PRICED.values() if each.kind == "rate"]
    known = {name for rate in rates for code in rate.codes for name in (code.code, *code.also)}
    known |= {code[:3] for rate in rates for code in (*rate.fixtures, *rate.unassigned_codes)}
    assert len(printed) > 60
    assert printed - known == set()


def test_the_shipped_book_is_consistent_and_each_schedule_is_in_the_docs():
    check_book(shipped_book())
    named = set(re.findall(r"[A-Z][A-Z-]+", DOCS))
    assert {version.schedule for version in PRICED.values()} - named == set()
