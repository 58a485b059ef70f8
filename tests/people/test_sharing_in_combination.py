"""What a manager, a viewer or staff can do to a holder, with agreements, moves and holds."""

import re

import pytest

from billing.agreements.agreeing import accept, active_agreement
from programs.gect.models import GreenPool
from tests import make
from tests.our_word import steps
from tests.people.doings import mail_to, pays, said


def test_a_manager_cannot_end_the_holders_payment_agreement(world, holder, ex):
    """A kept agreement bars a cut-off. On PowerPay, no notice is mailed, and the cut-off comes a day later."""
    steps.through(world, "2026-08-01", "2026-08-23")
    accept(world.account, 6, None, holder.user, world.today)
    world.pay("40")
    assert active_agreement(world.account)
    if ex.sign_in().programs.do("powerpay") is None:
        pays(ex, world, "40.00")
    holder.sign_in().call("delete", f"shares/{ex.share_id}/")
    world.to("2026-09-10")
    assert (bool(active_agreement(world.account)), world.cut_off_dates) == (True, [])


def test_a_viewer_of_the_old_home_never_learns_the_new_one(world, holder, ex, vacant):
    GreenPool.objects.create(portfolio="all", size_kwh=1_000_000)
    world.skip_to("2026-08-01").pay("400")
    assert [holder.programs.do("gect", percent=100), holder.programs.do("medical")] == [None, None]
    new = steps.move_home(world, holder.api, vacant, "2026-08-10", "2026-08-10")
    steps.give_readings(world, new, "2026-08-10", "2026-09-30")
    steps.through(world, "2026-08-10", "2026-08-11", "2026-08-25")
    assert ex.sign_in().places_that_show("Empty Road", "A medical hold") == []
    assert "Empty Road" not in mail_to("ex@example.com")


@pytest.mark.parametrize("program", ["medical", "older-adult"])
def test_a_reconnection_or_a_hold_does_not_tell_a_viewer_why(world, holder, ex, program):
    steps.through(world, *steps.CUT_OFF_DAYS[: 5 if program == "medical" else 2])
    assert holder.sign_in().programs.do(program) is None
    world.to("2026-09-04")
    texts = ex.sign_in().everything_they_can_read()
    found = {
        (place, match)
        for place, text in texts.items()
        for match in re.findall(r".{0,40}(?:medical hold|Commission (?:first|has until)).{0,40}", text)
    }
    assert found == set()


def test_the_holder_is_told_when_staff_rename_the_customer_or_the_street(holder, admin):
    account = holder.account
    premises = account.premises
    form = {"street": "9 Elsewhere Road", "city": "Tulsa", "state": "OK", "zip_code": "74100"}
    page = admin.get(make.admin_url(premises)).context
    form = {k: v for k, v in page["adminform"].form.initial.items() if v is not None and v is not False} | form
    form |= {"meters-TOTAL_FORMS": 0, "meters-INITIAL_FORMS": 0}
    admin.post(make.admin_url(premises), form)
    admin.post(make.admin_url(account.customer), {"name": "Someone Else", "kind": "residential", "email": ""})
    account = account.lock()
    assert (account.customer.name, account.postal_address[:11]) == ("Someone Else", "9 Elsewhere")
    assert said(account.notices.all()) != []
