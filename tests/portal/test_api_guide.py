import re
from decimal import Decimal
from pathlib import Path

from tests import make

GUIDE = (Path(__file__).parents[2] / "docs" / "api.md").read_text()


def test_the_guide_runs_from_sign_in_to_paying(live_server, account, owner):
    owner.emailaddress_set.get_or_create(email=owner.email, defaults={"verified": True, "primary": True})
    make.use(account, "2026-07-01", "2026-08-01")
    make.bill(account, "2026-08-01")
    code = "\n".join(re.findall(r"```python\n(.*?)```", GUIDE, re.S))
    for theirs, ours in (
        ("http://127.0.0.1:8000", live_server.url),
        ("home@example.com", owner.email),
        ("demo-password", make.PASSWORD),
    ):
        code = code.replace(theirs, ours)
    exec(code, names := {})
    assert (names["bill"]["total"], names["payment"]["status"]) == ("132.90", "started")
    assert account.payments.get().amount == Decimal("132.90")
