from uuid import uuid4

import pytest


class Programs:
    """The programs of one account, as an app reaches them."""

    def __init__(self, api, account):
        self.api, self.base = api, f"/api/v1/accounts/{account}/programs/"

    def __getitem__(self, slug):
        return self.api.get(f"{self.base}{slug}/").json()

    def do(self, slug, action="join", **given):
        """Gives the refusal's code, or None."""
        form = "multipart" if "file" in given else "json"
        body, key = {"accept_terms": True} | given, {"Idempotency-Key": uuid4().hex}
        self.answer = self.api.post(f"{self.base}{slug}/{action}/", body, format=form, headers=key).json()
        return self.answer["error"]["code"] if "error" in self.answer else None


@pytest.fixture
def programs(api, account):
    return Programs(api, account)
