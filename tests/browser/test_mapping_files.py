import re

import pytest
from playwright.sync_api import expect

from accounts.mappings.models import SavedMapping
from tests import make
from tests.browser.conftest import DESKTOP, PHONE
from tests.mappings.files import JULY_BILL, logger_file

pytestmark = pytest.mark.browser

CHOICES = {
    "Column 1: Zeit": "Time, or date and time",
    "Column 2: Kanal A": "Energy from the grid",
    "Column 3: Kanal B": "Leave it out",
    "Unit of energy": "Wh",
    "Time zone of the file": "UTC",
    "What each time marks": "The end of its reading",
}


def attach(visitor, label, text):
    file = {"name": "logger.csv", "mimeType": "text/csv", "buffer": text.encode()}
    visitor.page.get_by_label(label).set_input_files(file)


def choose(visitor, choices):
    for label, option in choices.items():
        visitor.page.get_by_label(label).select_option(label=option)


@pytest.mark.parametrize("width", [PHONE, DESKTOP])
def test_a_visitor_explains_an_unclear_file_and_then_corrects_it(visit, width):
    visitor = visit(width)
    visitor.page.goto("/calculator/")
    attach(visitor, "Your usage file", logger_file(above="Logger 7\n"))
    visitor.press("Compare rates")
    visitor.sees("These are the first rows of your file")

    choose(visitor, CHOICES | {"Time zone of the file": "Central"})
    visitor.press("Read it this way")
    visitor.sees("The readings run from Jul 1, 2026 at 5:00 am")
    visitor.page.get_by_text("Did we read it wrong?").click()
    visitor.sees("We have no copy")

    choose(visitor, {"Time zone of the file": "UTC"})
    visitor.press("Read it this way")
    visitor.sees(f"${JULY_BILL}")


def test_it_works_without_javascript(visit):
    visitor = visit(java_script_enabled=False)
    visitor.page.goto("/calculator/")
    attach(visitor, "Your usage file", logger_file())
    visitor.press("Compare rates")
    choose(visitor, CHOICES)
    visitor.press("Read it this way")
    expect(visitor.page.locator("main")).to_contain_text(f"${JULY_BILL}")


def test_staff_map_a_refused_import_and_save_the_mapping(visit, staff, account):
    visitor = visit(DESKTOP)
    visitor.sign_in(staff.email)
    visitor.page.goto("/admin/accounts/usageimport/do/import-a-file/")
    attach(visitor, re.compile("^File"), logger_file(24))
    visitor.fill({"Meter number": make.meter_of(account).number})
    visitor.press("Import a file")
    visitor.follow("Say how to read it")
    visitor.sees("Kanal B")
    choose(visitor, CHOICES)
    visitor.fill({"Save this mapping as": "Logger"})
    visitor.press("try again")
    visitor.sees("24 added")
    assert SavedMapping.objects.get().name == "Logger"
