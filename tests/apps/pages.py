"""Walking the customer pages as a browser does, and noting each action that they offer."""

from collections import Counter, defaultdict
from urllib.parse import parse_qs, urljoin, urlsplit

import lxml.html
from django.test import Client
from django.urls import resolve

from tests import make
from tests.access.walk import undone

# These carry the browser's own business, and none of the customer's.
_PLUMBING = {"csrfmiddlewaretoken", "next"}
_NOT_PAGES = ("/admin/", "/api/", "/static/")
_MOST_ALIKE = 3


def name_of(url):
    """The route's name, followed by any program and action that the URL chooses."""
    match = _match(url)
    return " ".join([match.url_name, *(match.kwargs[part] for part in ("slug", "action") if part in match.kwargs)])


def browser_of(user):
    browser = Client()
    browser.force_login(user)
    return browser


class Walk:
    def __init__(self):
        # The views that were opened, or that a form posts to.
        self.reached = set()
        # What each page that did not open said instead.
        self.failures = {}
        # By its method and name, each action's fields and the choices that the pages list for them.
        self.actions = defaultdict(lambda: defaultdict(set))

    def browse(self, browser, *urls, within):
        """Open each URL, and follow each link that starts with `within`."""
        opened = set()
        alike = Counter()
        waiting = list(urls)
        while waiting:
            url = waiting.pop(0)
            # Some pages link to more rows and days without end.
            match = _match(url)
            shape = (match.route, *(value for part, value in match.kwargs.items() if part != "id"))
            if url in opened or alike[shape] >= _MOST_ALIKE:
                continue
            opened.add(url)
            alike[shape] += 1
            waiting += [link for link in self.open(browser, url) if link.startswith(within)]

    def open(self, browser, url):
        return self._note(browser, browser.get(url, follow=True), url)

    def submit(self, browser, url, **typed):
        """For a page that only a form leads to."""
        return self._note(browser, browser.post(url, typed, follow=True), url)

    def _note(self, browser, response, url):
        """Give the links on the page."""
        if response.status_code != 200:
            self.failures[url] = make.text_of(response)[-400:]
            return []
        steps = [url, *(location for location, _ in response.redirect_chain)]
        self.reached |= {_match(step).func for step in steps}
        here = response.request["PATH_INFO"]
        if not response["Content-Type"].startswith("text/html"):
            self._action("GET", here)
            return []
        page = lxml.html.fromstring(response.content)
        is_first_sight = response.request["REQUEST_METHOD"] == "GET"
        for form in page.forms:
            self._note_form(form, here)
            # The terms come with more fields.
            if is_first_sight and form.xpath(".//button[normalize-space()='See the terms']"):
                with undone():
                    self.submit(browser, here, **_filled_in(form))
        unreadable = page.xpath("//*[@hx-post or @hx-put or @hx-patch or @hx-delete or @formaction]")
        assert not unreadable, f"{here} has a control that the walk must be taught to read."
        links = [urljoin(here, link).partition("#")[0] for link in page.xpath("//a/@href | //@hx-get")]
        links = [link for link in links if link.startswith("/") and not link.startswith(_NOT_PAGES)]
        for link in links:
            for name, values in parse_qs(urlsplit(link).query).items():
                if name not in _PLUMBING:
                    self._action("GET", link)[name] |= set(values)
        return links

    def _note_form(self, form, here):
        target = urljoin(here, form.get("action", ""))
        self.reached.add(_match(target).func)
        fields = self._action(form.method, target)
        for control in form.xpath(".//*[@name] | //*[@name][@form=$id]", id=form.get("id", "")):
            if control.get("name") not in _PLUMBING:
                fields[control.get("name")] |= _choices(control)

    def _action(self, method, url):
        return self.actions[f"{method} {name_of(url)}"]


def _match(url):
    return resolve(urlsplit(url).path)


def _choices(control):
    if control.tag == "button" or control.get("type") == "radio":
        return set(control.xpath("@value")) - {""}
    return set(control.xpath(".//option/@value")) - {""}


def _filled_in(form):
    typed = {}
    for control in form.xpath(".//*[self::input or self::select][@name][not(@type='checkbox')]"):
        least = control.get("min", "1") if control.get("type") == "number" else "someone@example.com"
        typed.setdefault(control.get("name"), min(_choices(control), default=control.get("value") or least))
    return typed
