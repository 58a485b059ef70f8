import pytest
from django.core.management import CommandError, call_command

from accounts.customers.models import Customer, ServiceAccount
from accounts.doubts.models import Doubt
from accounts.usage.models import UsageDay
from billing.bills.models import Bill, BillingException
from billing.daily.checking import disagreements
from billing.repricing.models import Repricing
from pso_portal.demo import loads
from pso_portal.demo.cast import CAST, PASSWORD
from tests import make
from tests.make import day, days, text_of

pytestmark = pytest.mark.django_db


def test_the_demo_tells_its_stories_and_catches_up(client, clock):
    def home_page(login):
        client.logout()
        sign_in = {"login": f"{login}@example.com", "password": PASSWORD}
        return text_of(client.post("/accounts/login/", sign_in, follow=True))

    call_command("seed_demo", verbosity=0)
    exceptions = BillingException.objects.values_list("account__owner__email", "code")
    assert list(exceptions) == [("held@example.com", "implausible_bill")]
    assert Doubt.objects.get().meter.premises.street == "8 Unlikely Row"
    assert list(Repricing.objects.values_list("stage", "charges__account__number").distinct()) == [
        ("undecided", "1000000041")
    ]
    assert str(UsageDay.objects.latest("date").date) == "2026-12-17"
    assert "what Time of Day would have saved" in home_page("home")
    assert ServiceAccount.objects.filter(owner__email="home@example.com").count() == 2
    assert ServiceAccount.objects.filter(owner__email="home@example.com", notices__kind="yearly_summary").exists()
    assert not Bill.objects.filter(account__owner__email="dials@example.com", estimated_wh__gt=0).exists()
    assert "Electric Vehicle rate" in home_page("ev")

    assert "Your electricity may be cut off from" in home_page("behind")
    assert "You have a payment agreement" in home_page("plan")
    assert ServiceAccount.objects.filter(owner__email="home@example.com", postponements__reason="extension").exists()
    assert "Average Monthly Payment: You have" in home_page("amp")
    assert all(words in home_page("tested") for words in ("We billed you too little", "Its advance is $450.00"))
    assert "PowerPay balance" in home_page("prepay")
    assert "Your cut-off is on hold" in home_page("medical")
    assert "A medical hold" not in home_page("helper")
    assert "holder can see why" in home_page("helper")
    assert "You can read bills and pay now" in home_page("claimant")
    assert ServiceAccount.objects.filter(owner__email="home@example.com", displacements__status="told").exists()
    assert list(disagreements()) == []
    home_page("staff")
    assert "Daily runs" in text_of(client.get("/admin/operations/"))
    assert client.get("/api/v1/staff/operations/").json()["daily_runs"][0]["state"] == "finished"

    bills = list(Bill.objects.values_list("pk", "total"))
    Customer.objects.create(name="Added by a visitor")
    call_command("seed_demo", verbosity=0)
    assert list(Bill.objects.values_list("pk", "total")) == bills
    clock(day("2027-01-12"))
    call_command("seed_demo", verbosity=0)
    assert "past due" not in home_page("home")
    assert Bill.objects.filter(billing_month="2027-01").exists()


def test_a_days_readings_are_the_same_whenever_they_are_made():
    profile, late = CAST[0].accounts[0].load, days("2026-03-08", "2026-03-10")
    whole = loads.readings(profile, days("2026-03-01", "2026-03-10"))
    assert whole.between(*late.instants) == loads.readings(profile, late)


def test_it_refuses_real_customers_and_production(settings):
    make.account()
    with pytest.raises(CommandError, match="real customers"):
        call_command("seed_demo", verbosity=0)
    settings.PAYMENT_PROCESSOR = ""
    with pytest.raises(CommandError, match="production"):
        call_command("seed_demo", verbosity=0)
