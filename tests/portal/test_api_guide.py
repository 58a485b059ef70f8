import re
import time
from decimal import Decimal
from pathlib import Path
from urllib.parse import parse_qs, unquote, urlsplit

import pytest
from allauth.mfa.totp.internal import auth as totp

from billing.payments.models import Payment
from tests import make

GUIDE = (Path(__file__).parents[2] / "docs" / "api.md").read_text()


class Customer:
    """Reads their mail, keeps an authenticator, and leaves checkout with the payment in a given state."""

    def __init__(self, mailbox, status):
        self.mailbox = mailbox
        self.status = status
        self.questions = []

    def ask(self, question):
        self.questions.append(question)
        if "link" in question:
            return unquote(re.search(r"confirm-email/([^/]+)/", self.mailbox[-1].body)[1])
        return totp.format_hotp_value(totp.hotp_value(self.secret, int(time.time()) // 30))

    def open_in_browser(self, url):
        if url.startswith("otpauth:"):
            [self.secret] = parse_qs(urlsplit(url).query)["secret"]
        else:
            Payment.objects.update(status=self.status)


def run(code, **names):
    exec(code, names)
    return names


def test_the_guide_runs_from_signing_up_to_paying(live_server, account, owner, mailoutbox):
    make.use(account, "2026-07-01", "2026-08-01")
    make.bill(account, "2026-08-01")
    code = "\n".join(re.findall(r"```python\n(.*?)```", GUIDE, re.S))
    for theirs, ours in (
        ("http://127.0.0.1:8000", live_server.url),
        ("home@example.com", owner.email),
        ("demo-password", make.PASSWORD),
    ):
        code = code.replace(theirs, ours)
    customer = Customer(mailoutbox, status="abandoned")
    names = run(code, ask=customer.ask, open_in_browser=customer.open_in_browser)

    assert (len(customer.questions), names["signed_in"]["next_step"]) == (3, "done")
    assert names["refreshed"]["token"] != names["signed_in"]["token"]
    assert (names["bill"]["total"], names["payment"]["status"]) == ("132.90", "abandoned")
    assert account.payments.get().amount == Decimal("132.90")
    assert (names["may_pay"], names["is_unchanged"]) == (True, True)
    assert f"{names['days_to_sign']} days" in names["preview"]["terms"][0]


@pytest.mark.parametrize("status", sorted(set(Payment.Status.values) - {"started", "queued"}))
def test_the_payment_loop_ends_on_every_status_that_is_not_waiting(status):
    [loop] = [code for code in re.findall(r"```python\n(.*?)```", GUIDE, re.S) if "while payment" in code]
    # With no `app`, asking again would fail.
    run(loop, time=time, payment={"status": status})
    assert f"`{status}`" in GUIDE
