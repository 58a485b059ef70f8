import os
import shutil

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

from tests.make import PASSWORD

PHONE, DESKTOP = 360, 1200
NAMES = ("chromium", "chromium-browser", "google-chrome")
CHROMIUM = os.environ.get("PSO_CHROMIUM") or next(filter(None, map(shutil.which, NAMES)), None)


@pytest.fixture(scope="package")
def chromium():
    if not CHROMIUM:
        pytest.skip("needs Chromium on PATH, or PSO_CHROMIUM")
    # Playwright runs an event loop in this thread, which Django takes for async code.
    with pytest.MonkeyPatch.context() as patch, sync_playwright() as playwright:
        patch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "true")
        expect.set_options(timeout=15_000)
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=["--disable-background-networking"])


class Visitor:
    """Someone at a browser. Whatever they see is checked for accessibility and fit."""

    def __init__(self, page):
        self.page, self.errors = page, []
        page.on("console", lambda message: message.type == "error" and self.errors.append(message.text))
        page.on("pageerror", lambda error: self.errors.append(str(error)))

    def sign_in(self, email, password=PASSWORD):
        self.page.goto("/accounts/login/")
        self.sees("Sign in")
        self.fill({"Email": email, "Password": password})
        self.press("Sign in")

    def fill(self, fields):
        for label, value in fields.items():
            field = self.page.get_by_label(label).first
            field.set_checked(value) if isinstance(value, bool) else field.fill(value)

    def press(self, name):
        self.page.get_by_role("button", name=name).first.click()

    def follow(self, name):
        self.page.get_by_role("link", name=name).first.click()
        # A script can reach a field before htmx has loaded, and its change would go unheard.
        self.page.wait_for_load_state()

    def open_tab(self, name):
        self.page.get_by_role("navigation", name="Main").get_by_role("link", name=name).click()
        self.page.wait_for_load_state()

    def sees(self, text):
        expect(self.page.locator("main")).to_contain_text(text)
        self.page.wait_for_load_state()
        expect(self.page.locator(".plot:not([data-drawn]), .htmx-request")).to_have_count(0)
        violations = Axe().run(self.page).response["violations"]
        assert [(found["id"], found["nodes"][0]["html"]) for found in violations] == [], self.page.url
        assert self.page.evaluate("document.documentElement.scrollWidth <= innerWidth"), self.page.url


@pytest.fixture
def visit(chromium, live_server):
    visitors = []

    def arrive(width=PHONE, **options):
        viewport = {"width": width, "height": 800}
        visitors.append(
            Visitor(chromium.new_context(base_url=live_server.url, viewport=viewport, **options).new_page())
        )
        return visitors[-1]

    yield arrive
    for visitor in visitors:
        visitor.page.context.close()
        assert visitor.errors == []
