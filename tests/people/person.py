"""Someone with a login, using the pages and the API as they would."""

import html
import re
from uuid import uuid4

from django.conf import settings
from django.core import mail
from django.test import Client
from rest_framework.test import APIClient

from accounts.logins.models import User
from tests import make
from tests.programs.conftest import Programs

# Following these would sign them out, or leave the account's own pages.
_ELSEWHERE = re.compile(r"^/(accounts/(logout|email|password|2fa|add)|api/|static/|admin/|calculator|rates/|start/)")


class Person:
    def __init__(self, user, account):
        self.user = user
        self.account = account
        self.page = Client()
        self.api = APIClient()
        self.sign_in()

    @classmethod
    def signed_up(cls, name, account):
        return cls(User.objects.create_user(f"{name}@example.com", make.PASSWORD), account)

    def sign_in(self):
        """A session lasts two weeks, so a long journey needs this again."""
        self.page.force_login(self.user)
        self.api.force_login(self.user)
        return self

    @property
    def programs(self):
        return Programs(self.api, self.account)

    def call(self, method, route, /, **body):
        """A route that starts with a slash is not under the account."""
        url = f"/api/v1{route}" if route.startswith("/") else f"/api/v1/accounts/{self.account}/{route}"
        if method == "get":
            return self.api.get(url, body)
        return getattr(self.api, method)(url, body, format="json", headers={"Idempotency-Key": uuid4().hex})

    def get(self, route=""):
        response = self.call("get", route)
        assert response.status_code == 200, response.content
        return response.json()

    def tries(self, method, route, /, **body):
        """Give the refusal's code, or None."""
        response = self.call(method, route, **body)
        return response.json()["error"]["code"] if response.status_code >= 400 else None

    def reads(self, page_name, *ids):
        return make.text_of(self.page.get(self.account.url(page_name, *ids)))

    def lets_in(self, other, access, **sees):
        """Give the share's id."""
        share = self.call("post", "shares/", email=other.user.email, access=access, **sees).json()
        token = self.account.shares.get(pk=share["id"]).token
        assert other.tries("post", f"/invitations/{token}/") is None
        return share["id"]

    def applies(self, premises, on, name="New Tenant", **more):
        given = {"name": name, "street": premises.street, "zip_code": premises.zip_code, "start_date": on} | more
        return self.call("post", "/applications/", **given).json()

    def mail(self):
        return [each for each in mail.outbox if self.user.email in each.to]

    def browse(self):
        """Follow every link from Home, and give each page that it leads to."""
        pages = {}
        waiting = [self.account.url("home"), self.account.url("notices")]
        while waiting:
            url = waiting.pop()
            if url in pages:
                continue
            response = pages[url] = self.page.get(url)
            if response.get("Content-Type", "").startswith("text/html"):
                links = re.findall(r'href="(/[^"#?]*)', response.content.decode())
                waiting += [html.unescape(link) for link in links if not _ELSEWHERE.match(link)]
        return pages

    def everything_they_can_read(self):
        """Each page and PDF that they can reach, and each of the account's routes in the API."""
        from tests.access.walk import routes

        texts = {url: make.text_of(each) for url, each in self.browse().items() if _has_text(url, each)}
        prefix = "api/v1/accounts/<number>/"
        own = [route.name.removeprefix(prefix) for route in routes() if route.name.startswith(prefix)]
        rests = [rest for rest in own if "<" not in rest]
        rests += [f"programs/{each['program']}/" for each in self.get("programs/")["results"]]
        for kind, rows in (("bills", self.account.bills), ("payments", self.account.payments)):
            for pk in rows.values_list("pk", flat=True):
                rests += [rest.replace("<id>", str(pk)) for rest in own if rest.startswith(f"{kind}/<id>")]
        for rest in rests:
            response = self.call("get", rest)
            if not response.streaming:
                texts[f"API {rest}"] = make.text_of(response)
        return texts

    def places_that_show(self, *secrets):
        texts = self.everything_they_can_read()
        assert len(texts) > 40
        return [(place, secret) for place, text in texts.items() for secret in secrets if secret in text]


def _has_text(url, response):
    return not response.streaming and "medical/files" not in url


def link_in(message):
    return re.search(rf"{re.escape(settings.SITE_URL)}(\S+)", message.body)[1]
