from decimal import Decimal
from io import StringIO

import pytest
from django.core.management import CommandError, call_command
from django.db import DatabaseError, IntegrityError, connection, transaction
from django.test.utils import CaptureQueriesContext

from accounts.append_only import NeverEdited
from accounts.customers.models import ServiceAccount, TaxJurisdiction
from billing.bills.batches import bill_accounts
from billing.bills.models import Bill, BillingException, BillRun
from billing.bills.tasks import start_bill_run
from billing.enrollment import rates
from billing.ledger.balances import standing
from tests import make
from tests.make import amounts, day, days, text_of, use

pytestmark = pytest.mark.django_db


def run_bills(*args):
    out = StringIO()
    call_command("run_bills", *args, stdout=out, stderr=out)
    return out.getvalue()


def test_a_bill_is_posted_and_announced(account, mailoutbox):
    use(account, "2026-07-01", "2026-08-01")
    [bill] = make.bill(account, "2026-08-01")
    # 744 kWh: base 17.00, energy 66.06, TCR 2.33, RA 0.29, per-kWh riders 38.37, franchise 3.72, sales tax 5.13
    assert (bill.total, bill.due_date) == (Decimal("132.90"), day("2026-08-22"))
    assert list(account.ledger.values_list("amount", "due_date")) == [(bill.total, bill.due_date)]
    [mail] = mailoutbox
    assert (mail.to, mail.subject) == (["owner@example.com"], "Bill for July 2026: $132.90 is due by Aug 22, 2026")
    assert "a late fee of $1.99 makes it $134.89" in mail.body  # 1.5% more
    assert bill.get_absolute_url() in mail.body


def test_what_is_owed_falls_past_due_after_its_due_date(account):
    use(account, "2026-07-01", "2026-09-01")
    [july], [august] = make.bill(account, "2026-08-01"), make.bill(account, "2026-09-01")
    assert august.amount_due == july.total + august.total
    assert standing(account, day("2026-08-22"))[1:3] == (0, july.due_date)
    assert standing(account, day("2026-09-02"))[:3] == (august.amount_due, july.total, august.due_date)


def test_running_twice_bills_nobody_twice_and_catches_up(account, mailoutbox):
    use(account, "2026-07-01", "2026-12-18")
    assert "2 bills issued" in run_bills("--date", "2026-09-15")
    assert "3 bills issued" in run_bills()
    assert "0 bills issued" in run_bills()
    assert [bill.month.month for bill in account.bills.reverse()] == [7, 8, 9, 10, 11]
    assert {bill.issue_date for bill in account.bills.all()} == {make.TODAY}
    assert len(mailoutbox) == account.ledger.count() == 5


def test_the_database_itself_refuses_a_second_bill_for_a_period(account):
    use(account, "2026-07-01", "2026-08-01")
    [bill] = make.bill(account, "2026-08-01")
    bill.pk = None
    with pytest.raises(IntegrityError), transaction.atomic():
        Bill.objects.bulk_create([bill])


def test_bills_and_entries_are_never_edited(account):
    use(account, "2026-07-01", "2026-08-01")
    [bill] = make.bill(account, "2026-08-01")
    for edit in (bill.save, bill.delete, lambda: account.ledger.update(amount=0), account.ledger.all().delete):
        with pytest.raises(NeverEdited):
            edit()


@pytest.mark.postgres
def test_not_even_by_sql(account):
    use(account, "2026-07-01", "2026-08-01")
    make.bill(account, "2026-08-01")
    for sql in ("UPDATE billing_bill SET total = 0", "DELETE FROM billing_ledgerentry"):
        with pytest.raises(DatabaseError, match="never edited"), transaction.atomic():
            connection.cursor().execute(sql)


def test_the_schedule_starts_one_run_a_day_for_those_due(clock):
    first, fifth = make.account(), make.account(move_in="2026-07-05", read_day=5)
    use(first, "2026-07-01", "2026-08-05")
    use(fifth, "2026-07-05", "2026-08-05")
    clock(day("2026-08-01"), 6)
    start_bill_run()
    start_bill_run()
    assert (BillRun.objects.count(), first.bills.count(), fifth.bills.count()) == (1, 1, 0)
    clock(day("2026-08-05"), 6)
    start_bill_run()
    assert fifth.bills.get().period == days("2026-07-05", "2026-08-05")


def test_first_and_final_periods_are_short():
    account = make.account(move_in="2026-07-20", move_out_date=day("2026-09-07"))
    use(account, "2026-07-01", "2026-10-01")
    run_bills()
    bills = list(account.bills.reverse())
    assert [(bill.period.days, amounts(bill)["base"]) for bill in bills] == [(12, "6.80"), (31, "17.00"), (6, "3.40")]
    assert sum(bill.delivered_wh for bill in bills) == 49 * 24_000
    assert "0 bills issued" in run_bills()


def test_an_account_from_another_system_is_billed_from_its_handover():
    account = make.account(move_in="1998-01-01", billing_start_date=day("2026-11-01"))
    use(account, "2026-10-01", "2026-12-01")
    run_bills()
    assert account.bills.get().billing_month == "2026-11"


def test_a_bad_account_stops_no_other_and_bills_once_mended(monkeypatch):
    TaxJurisdiction.objects.create(code="NOWHERE", name="Nowhere")
    good, silent, untaxed, faulty = make.account(), make.account(), make.account(jurisdiction="NOWHERE"), make.account()
    for account in (good, untaxed, faulty):
        use(account, "2026-07-01", "2026-08-01")
    facts_of = rates.facts_of
    with monkeypatch.context() as patch:
        patch.setattr(rates, "facts_of", lambda account: 1 / 0 if account == faulty else facts_of(account))
        assert "1 bill issued, 3 accounts held" in run_bills("--date", "2026-08-01")
        run_bills("--date", "2026-08-01")
    found = dict(BillingException.objects.values_list("account", "code"))
    assert found == {silent.pk: "no_readings", untaxed.pk: "unknown_tax", faulty.pk: "fault"}
    use(silent, "2026-07-01", "2026-08-01")
    assert "2 bills issued, 1 account held" in run_bills("--date", "2026-08-01")
    assert BillingException.objects.get(closed_date=None).account == untaxed


def test_a_batch_makes_as_many_queries_as_one_account():
    def queries(how_many):
        accounts = [make.account() for _ in range(how_many)]
        for account in accounts:
            use(account, "2026-07-01", "2026-08-01")
        with CaptureQueriesContext(connection) as captured:
            bill_accounts([account.pk for account in accounts], day("2026-08-01"), day("2026-08-01"))
        return len(captured)

    queries(1)
    assert queries(1) == queries(6)


@pytest.mark.parametrize(
    ("args", "naming"), [(["--date", "2027-01-01"], "before it has ended"), (["--account", "1"], "no account 1")]
)
def test_the_command_refuses(args, naming):
    with pytest.raises(CommandError, match=naming):
        run_bills(*args)


def test_staff_start_follow_and_print_a_run(admin, account):
    paper = make.account(name="Nguyễn Thị Test")
    ServiceAccount.objects.filter(pk=account.pk).update(paperless=True)
    for each in (account, paper):
        use(each, "2026-07-01", "2026-08-01")
    response = make.operate(admin, BillRun, "start-a-bill-run", read_date="2026-08-01")
    assert "Finished: 2 bills issued" in text_of(response)
    printed = text_of(make.operate(admin, BillRun.objects.get(), "print-the-paper-bills", lot=1))
    assert "Nguyễn Thị Test" in printed
    assert paper.printed_claim_code in printed
    assert account.number not in printed


def test_the_scheduled_run_waits_three_days_for_a_periods_last_readings(account, clock):
    use(account, "2026-07-01", "2026-07-31")
    for today, bills in (("2026-08-01", 0), ("2026-08-03", 0), ("2026-08-04", 1)):
        clock(day(today))
        start_bill_run()
        assert (account.bills.count(), BillingException.objects.count()) == (bills, 0)
    use(account, "2026-07-31", "2026-08-01")
    assert account.bills.count() == 1  # The estimate was right, so there is nothing to correct.
