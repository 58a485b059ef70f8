"""A customer, their accounts, and their way into the portal."""

from dataclasses import dataclass, field
from typing import Any
from uuid import uuid4

from rest_framework.test import APIClient

from accounts.customers.models import ServiceAccount
from accounts.logins.models import User
from lives.diary import Diary
from lives.site import Site

_client = APIClient()


@dataclass(eq=False)
class Household:
    diary: Diary
    user: User | None
    accounts: list[ServiceAccount] = field(default_factory=list)
    sites: list[Site] = field(default_factory=list)
    # Which of them they live at, or last lived at.
    home: int = 0

    @property
    def account(self) -> ServiceAccount:
        return self.fresh_account(self.home)

    @property
    def site(self) -> Site:
        return self.sites[self.home]

    @property
    def login(self) -> User:
        assert self.user
        return self.user

    def fresh_account(self, index: int) -> ServiceAccount:
        return ServiceAccount.objects.whole().get(pk=self.accounts[index].pk)

    def add(self, account: ServiceAccount, site: Site) -> None:
        self.accounts.append(account)
        self.sites.append(site)
        self.diary.account_ids.append(account.pk)
        self.diary.outages[account.pk] = site.outages

    def route(self, tail: str, index: int | None = None) -> str:
        account = self.accounts[self.home if index is None else index]
        return f"accounts/{account.number}/{tail}"

    def call(self, method: str, route: str, body: dict[str, Any] | None = None) -> dict[str, Any]:
        """One request to the API. A refusal comes back under "error"."""
        _client.force_authenticate(self.login)
        encoding = "multipart" if body and "file" in body else "json"
        send = getattr(_client, method)
        response = send(f"/api/v1/{route}", body, format=encoding, headers={"Idempotency-Key": uuid4().hex})
        answer: dict[str, Any] = response.json()
        return answer
