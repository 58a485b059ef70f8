"""No download can carry a formula."""

import csv
import io
import re
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest

from accounts.customers.models import Customer, Meter, Premises
from accounts.files import as_csv
from tests import make

ROOT = Path(__file__).resolve().parents[2]
FORMULAS = ["=1+1", "+1+1", "-1+1", "@SUM(A1)", "\t=1+1", "\r=1+1", "  =1+1", "＝1+1", '=HYPERLINK("x","y")']


def cells(text):
    return [cell for row in csv.reader(io.StringIO(text, newline="")) for cell in row]


@pytest.mark.parametrize("text", FORMULAS)
def test_text_that_would_run_is_marked_as_text(text):
    assert cells(as_csv([[text]])) == [f"'{text}"]


def test_numbers_stay_numbers_and_text_cannot_leave_its_cell():
    row = [Decimal("-12.50"), -3, date(2026, 7, 1), None, "A-1", 'a",=1', "a\r=1"]
    assert as_csv([row]) == '-12.50,-3,2026-07-01,,A-1,"a"",=1","a\r=1"\r\n'


def test_downloads_of_a_hostile_customer(account, page, api):
    make.use(account, "2026-07-01", "2026-07-02")
    for text in FORMULAS:
        Customer.objects.update(name=text)
        Premises.objects.update(street=text, city=text)
        Meter.objects.update(number=text)
        responses = [
            page.get("/accounts/all/download/"),
            api.get("/api/v1/accounts/download/"),
            page.get(f"/accounts/{account.number}/usage/download/?kind=csv"),
            api.get(f"/api/v1/accounts/{account.number}/usage/download/?kind=csv"),
        ]
        assert all(response["Content-Type"].startswith("text/csv") for response in responses)
        found = [cell for response in responses for cell in cells(response.content.decode("utf-8-sig"))]
        assert sum(cell.startswith(f"'{text}") for cell in found) == 2
        assert not [cell for cell in found if re.match(r"\s*[=+@＝-]|[\t\r]", cell)]


def test_nothing_else_writes_spreadsheets():
    writes = re.compile(r"csv\.(Dict)?[wW]riter|from csv import|openpyxl|xlsxwriter|\.to_csv\(")
    sources = [path for app in ("accounts", "billing", "programs", "pso_portal") for path in (ROOT / app).rglob("*.py")]
    assert [path.name for path in sources if writes.search(path.read_text(encoding="utf-8"))] == ["writing.py"]
