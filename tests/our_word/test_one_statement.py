from decimal import Decimal

from accounts.periods import Month
from billing.agreements.agreeing import accept
from billing.bills.corrections import rebill
from billing.bills.wording import sums, what_to_pay
from billing.service.moving_out import move_out
from billing.tariffs.library import add_version, current_book
from tests import make
from tests.make import admin_url, day, text_of
from tests.our_word import steps
from tests.pricing_cast import exchange, start_net_billing


def test_every_channel_gives_the_same_amount_and_dates(world, page, api, admin):
    """July is late, $30 of it is disputed and $20 is on its way. 267.79 is owed in all, with the 1.99 fee."""
    world.crew_works = False
    steps.through(world, *steps.NOTICE_DAYS)
    steps.dispute_july(world, "30")
    steps.start_bank_debit(world, "20")
    account = world.skip_to("2026-09-01").account
    august = account.bills.first()

    shown = [
        text_of(page.get(account.url("home"))),
        text_of(page.get(account.url("payments"))),
        text_of(page.get(account.url("pay"))),
        text_of(page.get(august.get_absolute_url())),
        text_of(page.get(account.url("bill_pdf", august.pk))),
        text_of(admin.get(admin_url(account))),
        steps.latest_notice(world, "bill").body,
    ]
    for text in shown:
        assert "$217.79" in text
        assert "Pay $82.90 now." in text
        assert "Pay $134.89 by Sep 22, 2026." in text
    assert "$217.79 is due ($82.90 now; $134.89 by Sep 22, 2026)" in steps.latest_notice(world, "bill").subject

    base = f"/api/v1/accounts/{account}/"
    stated = api.get(f"{base}statement/").json()
    assert (stated["amount_due"], stated["disputed"], stated["on_its_way"]) == ("217.79", "30.00", "20.00")
    assert api.get(base).json()["statement"] == api.get(f"{base}bills/{august.pk}/").json()["statement"] == stated
    assert api.get("/api/v1/accounts/").json()["results"][0]["past_due"] == "82.90"


def test_a_final_bill_names_the_earlier_due_date_too(world, owner):
    move_out(world.account, day("2026-08-20"), owner, world.today)
    final = steps.through(world, "2026-08-01", "2026-08-20").account.bills.first()
    assert f"Pay $132.90 by Aug 22, 2026. Pay ${final.total} by Sep 10, 2026." in what_to_pay(final)


def test_a_corrected_bill_names_the_due_date_of_a_newer_one(world):
    world.skip_to("2026-08-01").pay()
    steps.through(world, "2026-09-01", "2026-09-20")
    steps.lower_july_by_four_cents(world)
    assert "Pay $132.86 by Sep 22, 2026." in what_to_pay(world.account.bills.latest("pk"))


def test_a_corrected_bill_asks_for_what_is_owed_after_its_own_effects(world):
    """Tax exemption takes July to 127.77, so its late fee falls from 1.99 to 1.92."""
    steps.through(world, *steps.NOTICE_DAYS)
    world.account.tax_exempt = True
    world.account.save()
    july = world.account.bills.get()
    [corrected] = rebill(july, july, world.staff, "You are exempt.", world.today)
    assert corrected.amount_due == world.balance == Decimal("129.69")
    *rows, (_, amount_due) = sums(corrected)
    assert sum(amount for _, amount in rows) == amount_due


def test_a_fee_that_a_small_correction_leaves_standing_is_in_its_amount(world):
    steps.through(world, *steps.NOTICE_DAYS)
    steps.lower_july_by_four_cents(world)
    assert world.account.bills.first().amount_due == world.balance == Decimal("134.85")


def test_a_bill_does_not_ask_for_a_disputed_amount(world):
    steps.dispute_july(world.skip_to("2026-08-01"), "132.90")
    august = world.skip_to("2026-09-01").account.bills.first()
    assert (august.amount_due, august.past_due, august.late_fee) == (Decimal("132.90"), 0, Decimal("1.99"))


def test_a_final_bill_settles_a_deposit_amp_and_net_billing_credit_together(world, programs, owner):
    """July sends out 2,976 kWh more than it takes, which earns $178.56 at six cents."""
    account = world.account
    start_net_billing(account)
    make.market("2026-07-01", "2026-09-01", 60)
    with steps.readings_from_the_future(world):
        exchange(account, "2026-07-01", "2026-08-01", taken=1000, sent=5000)
        exchange(account, "2026-08-01", "2026-09-01", taken=9000, sent=9000)
    steps.charge_cash_deposit(world, "20")
    programs.do("amp")
    world.pay()
    world.skip_to("2026-08-01").pay()
    move_out(account, day("2026-09-01"), owner, world.today)
    final = world.skip_to("2026-09-01").account.bills.first()

    billed = sum(bill.total for bill in account.bills.all())
    paid = sum(payment.amount for payment in account.payments.all())
    interest = Decimal("0.06")  # 20 × 3.65% × 32/365
    assert final.amount_due == world.balance == billed - paid - Decimal("178.56") - interest


def test_the_fee_that_is_charged_is_the_fee_that_was_printed(world):
    terms = current_book().terms(Month(2026, 7))
    add_version(terms.model_copy(update={"first_month": Month(2026, 8), "late_fee_percent": Decimal(2)}))
    assert steps.through(world, *steps.NOTICE_DAYS).entries("late_fee") == ["1.99"]


def test_a_fee_is_never_above_the_printed_one_though_more_proves_late(world):
    check = steps.post_check(world.skip_to("2026-08-01"), "132.90", "2026-08-01")
    world.skip_to("2026-09-01")
    steps.take_back(world, check)
    world.crew_works = False
    assert steps.through(world, "2026-09-02", "2026-09-23").entries("late_fee") == ["1.99", "1.99"]


def test_home_projects_what_amp_will_ask(world, programs, api):
    programs.do("amp")
    world.skip_to("2026-08-01").pay()
    projected = api.get(f"/api/v1/accounts/{world.skip_to('2026-08-20').account}/").json()["next_bill"]["amount"]
    august = world.skip_to("2026-09-01").account.bills.first()
    assert Decimal(projected) == august.amount_due != august.total
    assert f"${august.amount_due} is due" in steps.latest_notice(world, "bill").subject


def test_home_keeps_an_agreement_in_view_once_its_down_payment_is_made(world, page, owner):
    accept(steps.through(world, *steps.NOTICE_DAYS).account, 3, None, owner, world.today)
    world.pay()
    assert "$101.17 of it is still to be billed, and $33.73 goes on your next bill" in text_of(
        page.get(world.account.url("home"))
    )


def test_home_shows_a_deposit_that_is_still_to_be_billed(world, page):
    steps.ask_for_deposit(world, "270")
    assert "a deposit of $270.00, and $90.00 of it goes on your next bill" in text_of(
        page.get(world.account.url("home"))
    )


def test_each_notice_that_asks_for_money_is_on_record(world):
    world.to("2026-09-02")
    demands = world.account.payment_demands.order_by("pk")
    assert [(each.kind, str(each.amount), str(each.pay_by_date)) for each in demands] == [
        ("bill", "132.90", "2026-08-22"),
        ("notice", "132.90", "2026-08-22"),
        ("notice", "134.89", "None"),
        ("cut_off_notice", "132.90", "2026-09-01"),
        ("final_notice", "132.90", "2026-09-01"),
        ("bill", "267.79", "2026-09-22"),
        ("reconnection", "132.90", "2026-09-12"),
    ]
