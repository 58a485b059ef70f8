"""Every account here uses a steady load: at one kilowatt, 744 kWh in a 31-day month and 730 in an average one."""

from decimal import Decimal

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from accounts.customers.models import ServiceAccount
from accounts.periods import Month
from accounts.usage.readings import Readings
from billing.agreements.agreeing import accept
from billing.bills.corrections import rebill
from billing.enrollment.rates import facts_for, facts_in, facts_of
from billing.rating.facts import Facts
from billing.rating.pricing import rate_period
from billing.rating.schedules import parse_schedule
from billing.service.moving_out import move_out
from billing.tariffs.library import current_book
from billing.tariffs.publishing import publish
from programs.gect import pools
from programs.gect.actions import Join
from programs.gect.charging import with_flex, with_flex_from_text
from programs.gect.illustration import illustrate
from programs.gect.models import GreenPlusPrice, GreenPool, GreenSubscription, GreenYear
from programs.gect.moving import move_subscriptions
from tests import make
from tests.make import day, refused, text_of
from tests.programs.conftest import Programs
from tests.world import World


class Subscriber:
    def __init__(self, api, account):
        self.account, self.programs = account, Programs(api, account)

    def do(self, action="join", **given):
        return self.programs.do("gect", action, **given)

    def terms(self, action, **given):
        assert self.do(action, preview=True, **given) is None
        return " ".join(self.programs.answer["terms"])

    def __getitem__(self, key):
        return self.programs["gect"][key]

    @property
    def refusal(self):
        return self.programs.answer["error"]["message"]

    def charged(self, month):
        """Each green line of that month's bill."""
        bill = self.account.bills.standing().get(billing_month=month)
        return [str(line.amount) for line in bill.lines if line.code.startswith("gect")]

    def prices(self, start):
        """The option, amount and own price of each line in the period that starts that day."""
        found = facts_for(self.account, self.account.period_of(day(start))).surcharges
        return [
            (each.item, each.percent_of_kwh or each.count, each.agreed_price and str(each.agreed_price))
            for each in found
        ]


@pytest.fixture(autouse=True)
def pool(db):
    GreenPool.objects.create(portfolio="additional", size_kwh=10**7, plus_start_date=day("2026-06-01"))
    return GreenPool.objects.create(portfolio="all", size_kwh=10**7)


@pytest.fixture
def home(api, world):
    """On 1 August 2026, with July's bill paid."""
    world.skip_to("2026-08-01").pay()
    return Subscriber(api, world.account)


@pytest.fixture
def business(api, owner, staff, clock):
    """The same at 20 kW: 14,400 kWh in September."""
    account = make.account(owner, kind="business", service_level=4)
    account.enrollments.create(rate_code="015", start_date=account.move_in_date, cause="opening")
    subscriber = Subscriber(api, account)
    subscriber.world = World(account, staff, clock, wh=20_000)
    subscriber.world.skip_to("2026-08-01").pay()
    yield subscriber
    subscriber.world.check()


def pay_through(world, *read_days):
    for read_day in read_days:
        world.skip_to(read_day).pay()


def publish_prices(month, staff, today, **prices):
    document = current_book().version("GECT", Month.parse(month)).model_dump()
    for option, price in prices.items():
        document["items"][option]["price"] = price
    publish(parse_schedule(document | {"first_month": month}), staff, "Yearly update", today)


def enter_plus_price(month="2026-06", price="0.03", fuel_credit="0.025"):
    GreenPlusPrice.objects.create(service_level=4, first_month=month, price=price, fuel_credit=fuel_credit)


def test_flex_is_shown_in_dollars_consented_to_and_billed_from_the_next_period(home, world):
    assert "all of it would add about $1.68 a month" in home["effect"]  # 730 × 0.0023
    assert home.do(percent=50, accept_terms=False) == "invalid"
    assert home.do(percent=50) is None
    assert "adds about $0.84 a month" in home.account.consents.get().text
    assert (home["status"], home["facts"]["a_start_date"]) == ("Starts soon", "2026-09-01")
    pay_through(world, "2026-09-01", "2026-10-01")
    assert (home.charged("2026-08"), home.charged("2026-09")) == ([], ["0.83"])  # 360 × 0.0023
    assert (home["status"], home["facts"]["a_renewal_date"]) == ("On", "2027-09-01")


@pytest.mark.parametrize("percent", [0, 101, "12.5", None])
def test_a_percentage_is_whole_and_at_most_100(programs, percent):
    assert programs.do("gect", percent=percent) == "invalid"


def test_a_home_takes_only_option_a(home):
    assert {home.do(option=option, percent=10) for option in ("C1", "C2", "D")} == {"business_only"}
    assert home.do(percent=100) is None
    assert home.do("add-blocks", blocks=1) == "business_only"


def test_with_no_pool_entered_nobody_joins(programs):
    GreenPool.objects.all().delete()
    assert programs["gect"]["barrier"]["code"] == programs.do("gect", percent=10) == "unknown_pool"


def test_options_total_at_most_100_and_blocks_go_only_on_top(business):
    assert business.do(option="A", percent=30) is None
    assert business.do(option="C1", percent=71) == "over_100_percent"
    assert business.do(option="C1", percent=50) is None
    assert business.do("add-blocks", blocks=3) == "needs_100_percent"
    assert business.do(option="C2", percent=20) is None
    assert business.do("add-blocks", blocks=3) is None
    pay_through(business.world, "2026-09-01", "2026-10-01")
    # 4,320 × 0.0023, 7,200 × 0.0020, 2,880 × 0.0035 and 3 × 2.30.
    assert business.charged("2026-09") == ["9.94", "14.40", "10.08", "6.90"]
    assert business.do("change", option="A", percent=29) == "has_blocks"
    assert business.do("change", percent=29) == "which_option"
    assert business.do("change-blocks", blocks=5) is None
    assert "Your blocks end with it" in business.terms("leave", option="A", when="now")
    business.do("leave", option="A", when="now")
    assert [option for option, *_ in business.prices("2026-11-01")] == ["C1", "C2"]
    business.do("stay")
    assert business.prices("2026-11-01")[-1] == ("B", 5, None)


def test_a_payment_agreement_bars_joining(programs, world, owner):
    world.skip_to("2026-08-01")
    accept(world.account, 3, None, owner, world.today)
    assert programs.do("gect", percent=10) == "has_agreement"


def test_a_disconnection_bars_joining_for_twelve_months(programs, world, clock):
    world.skip_to("2026-08-01").skip_to("2026-08-24").to("2026-09-12").pay()
    [cut_off] = world.cut_off_dates
    clock(day(cut_off).replace(year=2027))
    assert programs.do("gect", percent=10) == "was_disconnected"
    clock(day("2027-09-13"))
    assert programs.do("gect", percent=10) is None


def test_one_cut_off_notice_is_no_bar_and_two_are(programs, world):
    world.skip_to("2026-08-01").skip_to("2026-08-24").to("2026-08-28").pay()
    assert programs["gect"]["barrier"] is None
    world.skip_to("2026-09-01").skip_to("2026-09-24").to("2026-09-29").pay()
    assert programs["gect"]["barrier"]["code"] == "cut_off_notices"


def test_one_change_a_calendar_year_and_old_bills_keep_their_amount(home, world, staff, clock):
    home.do(percent=10)
    assert home.do("change", percent=50) is None  # Free, as it has not begun.
    pay_through(world, "2026-09-01", "2026-10-01")
    assert home.do("change", percent=100) is None
    assert (home.do("change", percent=20), "Jan 1, 2027" in home.refusal) == ("changed_this_year", True)
    pay_through(world, "2026-11-01", "2026-12-01")
    assert (home.charged("2026-10"), home.charged("2026-11")) == (["0.86"], ["1.66"])  # 372 and 721 kWh
    with refused("nothing_changed"):
        rebill(home.account.bills.last(), home.account.bills.first(), staff, "A check", world.today)
    clock(day("2027-01-01"))
    assert home.do("change", percent=20) is None


@pytest.mark.parametrize(
    ("asked", "ends"), [("2027-08-02", "2027-09-01"), ("2027-08-03", "2027-10-01"), ("2028-03-10", "2028-05-01")]
)
def test_after_a_year_flex_runs_month_to_month_on_30_days_notice(home, clock, asked, ends):
    home.do(percent=50)
    clock(day(asked))
    assert "no wait" in home.terms("leave")
    home.do("leave")
    assert (home["status"], home["facts"]["a_end_date"]) == ("Ending", ends)
    clock(day(ends))
    assert home.do(percent=50) is None


def test_cancelling_in_the_term_ends_with_the_period_and_brings_a_years_wait(home, clock):
    home.do(percent=50)
    clock(day("2026-09-10"))
    assert "cannot join again until Oct 1, 2027" in home.terms("leave", when="now")
    assert home["status"] == "On"
    home.do("leave", when="now")
    assert (home.prices("2026-09-01"), home.prices("2026-10-01")) == ([("A", 50, None)], [])
    clock(day("2027-09-30"))
    assert home.do(percent=50) == "must_wait"
    clock(day("2027-10-01"))
    assert home.do(percent=50) is None


def test_withdrawing_before_it_begins_is_free(home):
    home.do(percent=50)
    assert home.do("leave") is None
    assert (home["is_on"], home["barrier"], home.prices("2026-09-01")) == (False, None, [])


def test_a_new_flex_price_waits_for_30_days_notice_and_frees_the_customer(home, world, staff):
    home.do(percent=100)
    pay_through(world, "2026-09-01", "2026-10-01")
    publish_prices("2026-11", staff, world.today, A="0.0030")
    pay_through(world, "2026-11-01")
    assert "from $0.0023 a kWh to $0.003 a kWh" in home.account.notices.filter(kind="gect").first().body
    assert "no wait" in home.terms("leave", when="now")
    pay_through(world, "2026-12-01")
    assert home.charged("2026-11") == ["1.66"]  # 721 × 0.0023: the period ended 29 days after the notice.
    assert home.prices("2026-12-01") == [("A", 100, None)]
    assert home.account.notices.filter(subject__contains="price is changing").count() == 1


def test_ten_years_locks_the_price_and_only_goes_up_then_renews_yearly(business, staff, clock):
    business.do(option="C1", percent=40)
    publish_prices("2026-10", staff, day("2026-08-01"), C1="0.0050")
    clock(day("2026-10-05"))
    assert business.do("change", percent=39) == "increase_only"
    assert business.do("change", percent=50) is business.do("change", percent=60) is None
    assert business.do("leave", when="now") == "in_term"
    assert business.prices("2036-08-01") == [("C1", 60, "0.002")]
    assert business.prices("2036-09-01") == [("C1", 60, None)]
    clock(day("2036-08-03"))
    assert business.do("change", percent=10) is None
    assert "ends on Sep 1, 2037" in business.terms("leave")


def test_a_business_that_stops_using_may_leave_a_ten_year_term(business):
    business.do(option="C1", percent=40)
    business.world.clock(make.TODAY)
    make.use(business.account, "2026-09-01", "2026-10-01", 0)
    pay_through(business.world, "2026-09-01", "2026-10-01")
    assert business.do("leave", when="now") is None
    assert business["facts"]["c1_end_date"] == "2026-11-01"


def test_plus_needs_its_figures_and_keeps_its_price_while_the_credit_moves(business):
    assert (business.do(option="D", percent=50), "fuel credit" in business.refusal) == ("unknown_price", True)
    enter_plus_price()
    assert business.do(option="D", percent=50) is None
    enter_plus_price("2026-09", "0.04", "0.02")
    pay_through(business.world, "2026-09-01", "2026-10-01")
    assert business.charged("2026-09") == ["216.00", "-144.00"]  # 7,200 × 0.03 and × 0.02
    assert business["facts"]["d_end_date"] == "2036-06-01"
    assert business.do("leave") == "already_ending"


def test_plus_needs_12500_kwh_a_month(api, owner):
    small = Subscriber(api, make.account(owner, kind="business"))
    assert (small.do(option="D", percent=50), "12,500 kWh" in small.refusal) == ("too_little_use", True)


@pytest.mark.parametrize(
    ("asked", "refusal", "options"),
    [("2026-08-30", None, ["D", "D_credit"]), ("2026-08-31", "too_late_to_switch", ["C2"])],
)
def test_c2_may_switch_to_plus_in_its_first_90_days(business, clock, asked, refusal, options):
    enter_plus_price()
    business.do(option="C2", percent=100)
    clock(day(asked))
    assert business.do("switch") == refusal
    assert [option for option, *_ in business.prices("2026-09-01")] == options


def test_the_waiting_list_admits_in_order(home, world, pool, api, owner):
    """With no bill yet, a home is taken to use 13,140 kWh a year."""
    pool.size_kwh = 10_000
    pool.save()
    small, large = (Subscriber(api, make.account(owner, move_in="2026-08-01")) for _ in range(2))
    home.do(percent=100)  # 8,760 kWh
    assert "number 1 on the waiting list" in large.terms("join", percent=75)
    large.do(percent=75)  # 9,855 kWh
    small.do(percent=5)  # 657 kWh would fit, but it is behind.
    world.skip_to("2026-08-02")
    assert [each["facts"]["a_place"] for each in (large, small)] == ["1", "2"]
    home.do("leave")
    world.skip_to("2026-08-03")
    assert (large["status"], small["facts"]["a_place"]) == ("Starts soon", "1")
    assert large.do("change", percent=76) == "pool_full"  # The 131 kWh would fit, but someone is waiting.
    assert small.prices("2026-09-01") == []
    GreenPool.objects.filter(pk=pool.pk).update(size_kwh=10_512)
    world.skip_to("2026-08-04")
    assert small.prices("2026-09-01") == [("A", 5, None)]


@pytest.mark.postgres
@pytest.mark.parametrize("locks", [True, False], ids=["with the lock", "control"])
def test_two_requests_for_the_last_of_the_pool(race, linger, monkeypatch, owner, locks):
    GreenPool.objects.update(size_kwh=13_140)
    forms = [Join(make.account(owner), owner, make.TODAY, {"percent": 100, "accept_terms": True}) for _ in range(2)]
    assert all(form.is_valid() for form in forms)
    linger(pools, "unreserved_wh")
    if not locks:
        monkeypatch.setattr(pools, "lock_pools", lambda: None)
    race(*(form.submit for form in forms))
    assert GreenSubscription.objects.count() == 2
    assert GreenSubscription.objects.admitted(make.TODAY).count() == (1 if locks else 2)


@pytest.mark.parametrize("pays", [True, False])
def test_delinquency_ends_it_30_days_after_a_notice_unless_paid(home, world, page, pays):
    world.mails_letters = False
    home.do(percent=50)
    world.skip_to("2026-09-01").skip_to("2026-09-23")
    assert "pay what is past due before Oct 23, 2026" in text_of(page.get(home.account.url("home")))
    world.skip_to("2026-10-22")
    assert home["status"] == "On"
    if pays:
        world.pay()
    world.skip_to("2026-10-23")
    assert home["facts"].get("a_end_date") == (None if pays else "2026-11-01")
    assert home.account.green_subscriptions.get().rejoin_date == (None if pays else day("2027-11-01"))


def second_account(of, **fields):
    account = make.account(of.owner, **fields)
    ServiceAccount.objects.filter(pk=account.pk).update(customer=of.customer)
    return ServiceAccount.objects.get(pk=account.pk)


def test_moving_takes_a_month_and_keeps_the_term_the_price_and_the_room(business, api, pool, staff, clock):
    business.do(option="C1", percent=100)
    business.do("add-blocks", blocks=2)
    publish_prices("2026-10", staff, day("2026-08-01"), C1="0.0050")
    clock(today := day("2026-09-10"))
    room = pools.unreserved_wh(pool, today)
    new = Subscriber(api, second_account(business.account, move_in="2026-11-01"))
    assert business.do("move", to_account=new.account.number) is None
    assert business.prices("2026-10-01") == new.prices("2026-11-01") == [("C1", 100, "0.002"), ("B", 2, None)]
    assert business.prices("2026-11-01") == []
    assert (new["facts"]["c1_renewal_date"], pools.unreserved_wh(pool, today)) == ("2036-09-01", room)
    assert new.do("leave", option="C1", when="now") == "in_term"


def test_a_move_needs_the_same_customer_and_much_the_same_use(home, owner):
    bigger, today = second_account(home.account), day("2026-08-01")
    assert move_subscriptions(home.account, bigger, owner, today) is None
    home.do(percent=50)
    with refused("not_your_account"):
        move_subscriptions(home.account, make.account(owner), owner, today)
    make.use(bigger, "2026-07-01", "2026-08-01", 1251)
    make.bill(bigger, "2026-08-01")
    with refused("use_differs", "25%"):
        move_subscriptions(home.account, bigger, owner, today)


def test_closing_the_account_frees_the_pool_with_no_wait(business, pool, staff):
    business.do(option="C1", percent=100)
    business.do("add-blocks", blocks=2)
    move_out(business.account, day("2026-09-11"), staff, day("2026-08-01"))
    pay_through(business.world, "2026-09-01", "2026-09-11")
    assert business.charged("2026-09") == ["9.60", "4.60"]  # 4,800 × 0.0020
    assert set(GreenSubscription.objects.values_list("ending", "rejoin_date")) == {("closed", None)}
    assert pools.unreserved_wh(pool, day("2026-09-11")) == 10**10


@pytest.mark.parametrize(
    ("output_kwh", "refunds", "retired"),
    # 2,929 kWh cost 1.66 + 1.71 + 1.66 + 1.71, which with 3% and then 4.017% of tax is 7.2211. 929/2,929 of it is 2.29.
    [(2000, ["-2.29"], "2,000 kWh 2.000"), (5000, [], "2,929 kWh 2.929")],
)
def test_the_true_up_refunds_a_shortfall_and_is_attested(home, world, pool, admin, api, output_kwh, refunds, retired):
    def true_up():
        return text_of(make.operate(admin, pool, "true-up-a-year", year=2026, output_kwh=output_kwh, reference="R-7"))

    home.do(percent=100)
    world.skip_to("2026-12-01").pay()
    assert "once it is over" in true_up()
    world.clock(day("2027-01-01"))
    make.use(home.account, "2026-12-18", "2027-01-01")
    assert "has no bill yet" in true_up()
    assert api.get(f"{home.programs.base}gect/attestations/2026/").json()["error"]["code"] == "nothing_retired"
    world.skip_to("2027-01-01")
    true_up()
    assert "has been trued up" in true_up()
    world.to("2027-01-03")
    assert world.entries("adjustment") == refunds
    attested = text_of(api.get(home["links"][0]["url"]))
    assert (f"Total 2,929 kWh {retired}" in attested, "R-7" in attested) == (True, True)


def test_a_shortfall_is_shared_alike_within_each_pool(business, api, owner, admin, pool):
    """From December only: 14,880 kWh and two blocks at the business, and 744 kWh at a home."""
    world, home = business.world, Subscriber(api, make.account(owner, move_in="2026-12-01", tax_exempt=True))
    enter_plus_price()
    world.skip_to("2026-11-01").pay()
    business.do(option="C1", percent=50), business.do(option="D", percent=50), business.do("add-blocks", blocks=2)
    home.do(percent=100)
    world.clock(day("2027-01-01"))
    make.use(business.account, "2026-12-18", "2027-01-01", 20_000)
    make.use(home.account, "2026-12-01", "2027-01-01")
    world.skip_to("2027-01-01")
    make.operate(admin, pool, "true-up-a-year", year=2026, output_kwh=5092, reference="Half")
    new_plants = GreenPool.objects.get(portfolio="additional")
    make.operate(admin, new_plants, "true-up-a-year", year=2026, output_kwh=0, reference="None")
    assert list(home.account.green_shares.values_list("retired_wh", "refund")) == [(372_000, Decimal("0.88"))]
    # Half of 14.88 + 4.60, then all of 223.20 − 186.00, each × 1.03 × 1.08517 for a business's taxes.
    shares = list(business.account.green_shares.values_list("retired_wh", "refund"))
    assert shares == [(4_720_000, Decimal("10.89")), (0, Decimal("41.58"))]


def test_the_demos_figures_are_labelled(home, world, page):
    GreenPool.objects.all().delete()
    illustrate(world.today)
    home.do(percent=100)
    assert "made up" in home["notes"][-1]
    world.clock(day("2027-01-01"))
    make.use(home.account, "2026-12-18", "2027-01-01")
    world.skip_to("2027-01-01")
    illustrate(world.today), illustrate(world.today)
    assert GreenYear.objects.get().is_illustration
    assert "Illustration only" in text_of(page.get(home.account.url("gect_attestation", 2026)))


def test_staff_enter_figures_subscribe_a_customer_and_end_it(home, admin, clock):
    figures = {"service_level": 4, "first_month": "2026-09", "price": "0.03", "fuel_credit": "0.02"}
    admin.post("/admin/programs/greenplusprice/add/", figures)
    assert GreenPlusPrice.objects.get().first_month == "2026-09"
    asked = {"percent": 100, "accept_terms": "on", "reason": "Phoned"}
    url = f"/admin/programs/consent/for/{home.account.pk}/gect/join/"
    shown = admin.post(url, asked)
    assert "Read these to the customer" in text_of(shown)
    admin.post(url, asked | {"seen": shown.context["seen"]})
    assert "10,000,000 kWh 9,991,240 kWh 0" in text_of(admin.get("/admin/programs/greenpool/"))
    assert home.account.number not in text_of(admin.get("/admin/programs/greensubscription/?stage=waiting"))
    clock(day("2026-09-10"))
    make.operate(admin, GreenSubscription.objects.get(), "end-as-no-longer-eligible", reason="Special contract")
    assert "You can join again from Oct 1, 2027." in home["notes"]


def test_a_batch_takes_the_same_queries_however_large(api, owner):
    def queries(how_many):
        accounts = [make.account(owner) for _ in range(how_many)]
        for account in accounts:
            Subscriber(api, account).do(percent=10)
        with CaptureQueriesContext(connection) as made:
            facts = facts_in(dict.fromkeys(accounts, make.days("2027-01-01", "2027-02-01")))
        assert all(each.surcharges for each in facts.values())
        return len(made)

    assert queries(1) == queries(4)


def test_with_flex_replaces_any_earlier_percentage():
    assert [each.percent_of_kwh for each in with_flex(with_flex(Facts(), 80), 30).surcharges] == [30]
    assert with_flex(with_flex(Facts(), 80), 0) == Facts()
    for text in ("101", "-1", "1.5", ""):
        with refused("bad_fact", "gect_percent"):
            with_flex_from_text(Facts(), text)


def test_green_energy_with_net_billing_is_charged_on_kwh_delivered(account):
    readings = Readings(*(make.series(make.days("2026-11-01", "2026-12-01"), wh) for wh in (1000, 750)))
    facts = with_flex_from_text(facts_of(account), "100")
    rated = rate_period(current_book(), "067", readings, make.days("2026-11-01", "2026-12-01"), facts)
    assert [line.quantity for line in rated.lines if line.code == "gect"] == [721]
