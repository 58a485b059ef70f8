"""Lockbox and pay-station files as banks write them."""

import csv
import io
import json
import random
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

import pytest

from accounts.files import UnclearTable, UnreadableFile
from billing.payments.models import Remittance
from billing.payments.remittance_files import read_payment_file
from billing.payments.remittance_mapping import PaymentMapping, Role
from billing.payments.remittances import post_remittance_file
from tests.make import refused

LAYOUTS = Path(__file__).resolve().parents[3] / "shared" / "layouts"
TODAY = date(2026, 8, 5)
HEADER = "account,amount,date,reference"
TWO = (HEADER, "11,10.00,2026-08-04,A", "12,5.00,2026-08-04,B")


def read(*lines, **mapping):
    return read_payment_file(io.BytesIO("\n".join(lines).encode()), TODAY, PaymentMapping(**mapping))


def amounts(*lines, **mapping):
    return [str(row.amount) for row in read(*lines, **mapping).rows]


@pytest.fixture
def post(world, account):
    world.to("2026-08-05")

    def post(*lines):
        content = "\n".join(lines).replace("ACCOUNT", account.number).encode()
        return post_remittance_file(io.BytesIO(content), "box.csv", "lockbox", world.staff, world.today)

    return post


@pytest.mark.skipif(not LAYOUTS.exists(), reason="../shared/layouts is absent")
@pytest.mark.parametrize(
    ("name", "payments", "total"),
    [
        ("returned_row", 0, 0),
        ("total_row", 2, 15),
        ("bank_headings", 1, 22),
        ("check_number_and_id", 1, 21),
        ("ach_and_money_order", 2, 46),
        ("two_items_one_reference", 2, 40),
    ],
)
def test_the_shared_files_post_once(post, world, name, payments, total):
    text = (LAYOUTS / f"pay_{name}.csv").read_text()
    assert post(text).posted == payments
    assert post(text).posted == 0
    assert world.balance == Decimal("132.90") - total


class TestColumns:
    def test_the_result_says_what_was_read_assumed_and_left_out(self, post):
        said = str(post("Daily report", "Box,Deposit Dt,Chk Amt,Chk #,Cust Acct No", "77,08/04/2026,22,9,ACCOUNT"))
        assert "'Chk Amt' as the amount" in said
        assert "were not used: 'Box'" in said
        assert "above the headings, in row 1" in said
        assert "'08/04/2026' has its month first" in said
        assert "dollars, not cents" in said

    def test_the_customers_account_outranks_the_banks(self):
        (row,) = read("Account Number,Utility Account,amount,date,ref", "555,11,1.00,2026-08-04,A").rows
        assert row.account == "11"

    def test_a_payment_counts_from_the_day_it_was_made(self):
        (row,) = read("account,amount,Deposit Date,Transaction Date,ref", "11,1.00,2026-08-04,2026-08-01,A").rows
        assert row.paid_date == date(2026, 8, 1)

    def test_two_amounts_that_differ_are_asked_about(self):
        lines = ("account,Amount,Paid,date,ref", "11,9.00,4.00,2026-08-04,A")
        with pytest.raises(UnclearTable, match="'Amount' and 'Paid'"):
            read(*lines)
        assert amounts(*lines, columns={"paid": "amount"}) == ["4.00"]

    def test_padded_figures_are_not_taken_for_dollars(self):
        lines = (HEADER, "11,0000013290,2026-08-04,A")
        with pytest.raises(UnclearTable, match="cents or in dollars"):
            read(*lines)
        assert amounts(*lines, unit="cents") == ["132.90"]

    def test_another_currency_is_refused(self):
        with refused("unreadable_file", "not US dollars"):
            read(f"{HEADER},Currency", "11,1.00,2026-08-04,A,CAD")

    @pytest.mark.parametrize(
        ("written", "method"),
        [
            ("ACH", "bank"),
            ("e-Check", "bank"),
            ("Money Order", "check"),
            ("Cashier's check", "check"),
            ("DEBIT", "card"),
        ],
    )
    def test_methods(self, written, method):
        assert read(f"{HEADER},Tender Type", f"11,1.00,2026-08-04,A,{written}").rows[0].method == method


class TestReturns:
    @pytest.mark.parametrize(
        ("heading", "cell"),
        [
            ("Status", "RETURNED - NSF"),
            ("Payment Status", "Rejected"),
            ("Result", "Not paid"),
            ("Status", "Pending"),
            ("Return Reason", "Account closed"),
            ("Reversed?", "Y"),
            ("Date Returned", "2026-08-05"),
            ("Type", "Reversal"),
            ("Memo", "Returned check"),
        ],
    )
    def test_nothing_is_credited(self, heading, cell):
        found = read(f"{HEADER},{heading}", f"11,7.00,2026-08-04,A,{cell}", "12,5.00,2026-08-04,B,")
        assert [row.row for row in found.rows] == [3]
        assert "Nothing is credited for row 2 ($7.00)" in found.left_out[0]

    @pytest.mark.parametrize(("heading", "cell"), [("Status", "X7"), ("Notes", "was returned to us"), ("D/C", "DR")])
    def test_a_doubtful_word_is_asked_about(self, heading, cell):
        lines = (f"{HEADER},{heading}", f"11,7.00,2026-08-04,A,{cell}")
        with pytest.raises(UnclearTable, match=cell):
            read(*lines)
        assert amounts(*lines, columns={heading: "ignore"}) == ["7.00"]

    @pytest.mark.parametrize("second", ["11,7.00,2026-08-04,A,Returned", "11,(7.00),2026-08-04,Z,Reversal"])
    def test_a_payment_that_the_file_takes_back_is_not_credited(self, second):
        assert amounts(f"{HEADER},status", "11,7.00,2026-08-03,A,Paid", second) == []

    @pytest.mark.parametrize("first", ["11,7.00,2026-08-01,A,Returned", "11,7.00,2026-08-04,A,Declined"])
    def test_a_second_try_stands(self, first):
        assert amounts(f"{HEADER},status", first, "11,7.00,2026-08-04,A,Paid") == ["7.00"]

    def test_rows_under_a_caption_of_returns_are_not_credited(self):
        returns = ("RETURNED ITEMS", "13,7.00,2026-08-04,C", "Page 2", "14,8.00,2026-08-04,D", "Total returned,15.00")
        assert amounts(*TWO, *returns, "Payments", "15,1.00,2026-08-04,E") == ["10.00", "5.00", "1.00"]

    @pytest.mark.parametrize(("title", "payments"), [("Daily Returns Report 8/4/2026", 0), ("Returned items: 0", 2)])
    def test_a_title_may_say_that_all_are_returns(self, title, payments):
        assert len(amounts(title, *TWO)) == payments

    def test_the_return_of_a_posted_payment_is_put_to_staff(self, post, world, account):
        post(HEADER, "ACCOUNT,132.90,2026-08-01,7")
        result = post(f"{HEADER},Return Code", "ACCOUNT,132.90,2026-08-04,0007,R01")
        assert f"Row 2 takes back {account.payments.get()} of $132.90" in str(result)
        assert account.audit_entries.filter(what__contains="still credited").exists()
        assert world.balance == 0

    @pytest.mark.parametrize(
        "caption",
        [
            "Returned Items,08/04/2026",
            "RETURNED CHECKS - DO NOT POST",
            "Returned Deposited Items",
            "First Bank ACH Return Report",
            "Report:,Returned Items",
            "Returned items (2)",
            "The following items were returned unpaid:",
            "Returned Items Report\nDeposit date: 08/04/2026\nBatch 1",
        ],
    )
    def test_a_caption_of_returns_as_banks_word_it(self, caption):
        assert amounts(caption, *TWO) == []
        assert amounts(HEADER, "10,1.00,2026-08-04,Z", caption, *TWO[1:]) == ["1.00"]

    @pytest.mark.parametrize(
        "title",
        ["Payments and returned items", "Excludes returned items", "Returned items,2", "Items are subject to return"],
    )
    def test_a_title_that_only_mentions_returns(self, title):
        assert amounts(title, *TWO) == ["10.00", "5.00"]

    def test_a_batch_after_returns_could_be_either(self):
        with refused("unreadable_file", "Row 6 opens a batch"):
            read(*TWO, "Returned items", "13,7.00,2026-08-04,C", "Batch 2", "14,8.00,2026-08-04,D")

    @pytest.mark.parametrize(
        ("heading", "cell"),
        [
            ("Debit/Credit Indicator", "D"),
            ("Description", "ACH RETURN - NO ACCOUNT"),
            ("Reason Code", "R02"),
            ("Tran Type", "RTN"),
            ("Type", "Fee"),
            ("Approved", "N"),
        ],
    )
    def test_a_mark_that_is_doubtful_under_its_heading_is_asked_about(self, heading, cell):
        with pytest.raises(UnclearTable, match="no payment"):
            read(f"{HEADER},{heading}", f"11,7.00,2026-08-04,A,{cell}")

    @pytest.mark.parametrize(("heading", "cell"), [("Card Type", "Debit"), ("Register", "R02"), ("Cycle", "D")])
    def test_the_same_marks_under_other_headings_are_innocent(self, heading, cell):
        assert amounts(f"{HEADER},{heading}", f"11,7.00,2026-08-04,A,{cell}") == ["7.00"]

    @pytest.mark.parametrize("row", ["R77,Returned", "7,Rejected"])
    def test_a_row_that_may_undo_a_payment_is_put_to_staff(self, post, account, row):
        result = post(f"{HEADER},Status", "ACCOUNT,20.00,2026-08-01,7,Paid", f"ACCOUNT,20.00,2026-08-04,{row}")
        assert f"Row 3 may take back {account.payments.get()} of $20.00" in str(result)

    def test_a_return_whose_payment_is_beside_it_casts_no_doubt_on_another(self, post):
        post(HEADER, "ACCOUNT,20.00,2026-07-01,6")
        result = post(f"{HEADER},Status", "ACCOUNT,20.00,2026-08-01,7,Paid", "ACCOUNT,20.00,2026-08-04,7,Returned")
        assert result.warnings == []


class TestAmounts:
    SHARED = "Check No,Check Amount,Account,Invoice Amount,Date"

    def test_a_check_for_two_accounts_is_not_credited_whole_to_each(self):
        lines = (self.SHARED, "1,10.00,11,6.00,2026-08-04", "1,10.00,12,4.00,2026-08-04")
        with pytest.raises(UnclearTable, match="shared among rows 2, 3"):
            read(*lines)
        assert amounts(*lines, columns={"Invoice Amount": "amount"}) == ["6.00", "4.00"]

    def test_two_checks_may_have_one_number_and_amount(self):
        assert amounts(self.SHARED, "1,10.00,11,10.00,2026-08-04", "1,10.00,12,9.00,2026-08-04") == ["10.00"] * 2

    def test_a_pay_stations_fee_is_not_credited(self):
        with pytest.raises(UnclearTable, match="may include the fee"):
            read("account,date,ref,Bill Amount,Fee,Total Paid", "11,2026-08-04,A,10.00,1.50,11.50")
        assert amounts("account,date,ref,Amount,Fee,Total", "11,2026-08-04,A,10.00,1.50,11.50") == ["10.00"]


class TestTotals:
    @pytest.mark.parametrize("title", ["Deposit total: ${sum}", "Total Amount:,{sum},Item Count:,2"])
    def test_a_total_above_the_headings_is_checked(self, title):
        assert amounts(title.format(sum="15.00"), *TWO) == ["10.00", "5.00"]
        with refused("unreadable_file", "15.00 in 2 items"):
            read(title.format(sum="25.00"), *TWO)

    def test_a_total_of_more_than_the_file_is_not(self):
        assert amounts("Month to date total: $900.00", *TWO) == ["10.00", "5.00"]

    def test_totals_may_head_their_batches(self):
        lines = (HEADER, "Batch 1 total,15.00", *TWO[1:], "Batch 2 total,1.00", "13,1.00,2026-08-04,C")
        assert amounts(*lines) == ["10.00", "5.00", "1.00"]

    def test_a_total_above_two_like_rows_counts_both(self, post):
        lines = ("Total: 40.00", HEADER, *["ACCOUNT,20.00,2026-08-04,A"] * 2)
        assert [post(*lines).posted, post(*lines).posted] == [2, 0]

    @pytest.mark.parametrize("trailer", ["999,15.00,2026-08-04,2,T", "9,15.00,2026-08-04,2,Batch Total"])
    def test_a_trailer_that_fills_every_column_is_no_payment(self, trailer):
        assert amounts(f"{HEADER},Record Type", *(f"{row},D" for row in TWO[1:]), trailer) == ["10.00", "5.00"]

    def test_a_total_may_have_only_a_date_beside_it(self):
        assert amounts(*TWO, ",15.00,2026-08-04,") == ["10.00", "5.00"]

    @pytest.mark.parametrize(
        "trailer",
        [
            "Total,{sum},,",
            ",{sum},,",
            "TRAILER,{count},{sum}",
            "T,{sum},2026-08-04,{count}",
            "Grand total ({count} items),${sum}",
            "Total: {count} payments for ${sum}",
            "Batch 7 total,{sum},,{count}",
            "Record count,{count}\nTotal amount,{sum}",
        ],
    )
    def test_a_total_is_checked_and_not_posted(self, trailer):
        assert amounts(*TWO, trailer.format(sum="15.00", count=2)) == ["10.00", "5.00"]
        with refused("unreadable_file", "15.00 in 2 items"):
            read(*TWO, trailer.format(sum="16.00", count=2))
        if "count" in trailer:
            with refused("unreadable_file", "3 items"):
                read(*TWO, trailer.format(sum="15.00", count=3))

    def test_each_batch_has_its_own(self):
        second_batch = (HEADER, "13,1.00,2026-08-04,C", "Subtotal,1.00", "Total,16.00", "*** End of report ***")
        assert amounts(*TWO, "Subtotal,15.00", *second_batch) == ["10.00", "5.00", "1.00"]

    @pytest.mark.parametrize("figure", [2, 15])
    def test_a_lone_whole_number_may_be_the_count_or_the_sum(self, figure):
        assert amounts(*TWO, f"Total payments,{figure}") == ["10.00", "5.00"]

    def test_a_total_may_have_a_space_between_its_thousands(self):
        assert amounts(HEADER, "11,1 259.85,2026-08-04,A", "Total,1 259.85") == ["1259.85"]

    def test_a_payer_may_be_called_total(self):
        assert amounts(f"{HEADER},payer", ",9.00,2026-08-04,A,Total Wine") == ["9.00"]


class TestRepeats:
    ITEMS = "account,amount,date,Check Number,Item"

    def stored_by_the_first_release(self, account, reference):
        Remittance.objects.create(
            channel="lockbox", reference=reference, account_given=account.number, paid_date="2026-08-04", amount=20
        )

    @pytest.mark.parametrize("heading", ["Item", "Batch", "Confirmation Number", "Transaction ID"])
    @pytest.mark.parametrize("check", ["1001", "0"])
    def test_a_row_on_file_under_its_check_number_alone_is_found(self, post, account, heading, check):
        self.stored_by_the_first_release(account, check)
        result = post(f"account,amount,date,Check Number,{heading}", f"ACCOUNT,20.00,2026-08-04,{check},5")
        assert result.repeated_rows == [2]

    def test_only_the_item_that_was_once_taken_for_a_repeat_is_added(self, post, account):
        self.stored_by_the_first_release(account, "0")
        lines = (self.ITEMS, "ACCOUNT,20.00,2026-08-04,0,1", "ACCOUNT,20.00,2026-08-04,0,2")
        assert [post(*lines).posted, post(*lines).posted] == [1, 0]

    def test_a_check_that_is_sent_again_under_another_item_is_the_same(self, post):
        post(self.ITEMS, "ACCOUNT,20.00,2026-08-04,1001,1")
        assert post(self.ITEMS, "ACCOUNT,20.00,2026-08-04,1001,17").posted == 0

    @pytest.mark.parametrize("check", ["0", "n/a"])
    def test_with_no_check_number_another_item_is_another_payment(self, post, check):
        post(self.ITEMS, f"ACCOUNT,20.00,2026-08-04,{check},1")
        assert post(self.ITEMS, f"ACCOUNT,20.00,2026-08-04,{check},17").posted == 1

    def test_a_reference_that_a_spreadsheet_rewrote_is_also_known_as_it_was(self):
        assert ("1001", "11") in read(HEADER, "11,5.00,2026-08-04,1001.0").rows[0].names

    def test_a_row_written_twice_is_one_payment(self, post):
        assert post(HEADER, *["ACCOUNT,20.00,2026-08-04,A"] * 2).repeated_rows == [3]

    def test_unless_the_total_counts_both(self, post):
        lines = (HEADER, *["ACCOUNT,20.00,2026-08-04,A"] * 2, "Total,40.00")
        assert [post(*lines).posted, post(*lines).posted] == [2, 0]

    def test_rows_that_differ_only_in_an_unknown_column_are_asked_about(self):
        lines = (f"{HEADER},Envelope", "11,5.00,2026-08-04,0,a", "11,5.00,2026-08-04,0,b")
        with pytest.raises(UnclearTable, match="'Envelope'"):
            read(*lines)
        assert [row.item for row in read(*lines, columns={"Envelope": "item"}).rows] == ["A", "B"]


class TestMapping:
    COLUMNS = {1: "date", 2: "account", 3: "reference", 4: "amount"}

    @pytest.mark.parametrize(("above", "header_row"), [((), 0), (("Wann,Wer,Was,Wieviel",), None)])
    def test_a_file_with_no_headings_that_we_know(self, above, header_row):
        lines = (*above, "04/08/2026,11,A,1250")
        with pytest.raises(UnclearTable):
            read(*lines)
        (row,) = read(*lines, header_row=header_row, columns=self.COLUMNS, date_order="day first", unit="cents").rows
        assert (row.account, row.amount, row.paid_date) == ("11", Decimal("12.50"), date(2026, 8, 4))

    def test_it_survives_json(self):
        mapping = PaymentMapping(header_row=0, columns={1: Role.DATE, "Amt": Role.AMOUNT}, unit="cents")
        assert PaymentMapping.from_json(json.loads(json.dumps(mapping.to_json()))) == mapping

    @pytest.mark.parametrize(
        "settings",
        [{"unit": "euros"}, {"header_row": -1}, {"columns": {1: "amount", 2: "amount"}}, {"columns": {1: "x"}}],
    )
    def test_nonsense_is_refused(self, settings):
        with refused("bad_mapping", ""):
            PaymentMapping(**settings)

    def test_a_column_that_is_not_there_is_named(self):
        with pytest.raises(UnclearTable, match="no column 'Net'"):
            read(*TWO, columns={"Net": "amount"})


SPELLINGS = {
    "account": ["Account", "Customer Account", "ACCT #", "cust_acct_no", "UtilityAccountNumber", "Konto"],
    "amount": ["Amount", "Check Amount", "Pmt Amt", "Amount Paid ($)", "Remitted Amount"],
    "date": ["Date", "Deposit Date", "Txn Date", "Date Received", "Paid On"],
    "reference": ["Ref #", "Check No.", "Transaction ID", "Confirmation", "Serial Number"],
    "status": ["Status", "Item Status", "Result"],
    "item": ["Item", "Seq #"],
    "other": ["Lockbox", "Branch"],
}


def random_file(chance):
    """A file's bytes, and the payments in it."""
    roles = [
        "account",
        "amount",
        "date",
        "reference",
        *chance.sample(["status", "item", "other"], chance.randint(0, 3)),
    ]
    chance.shuffle(roles)
    date_format = chance.choice(["%Y-%m-%d", "%m/%d/%Y", "%m/%d/%y", "%d-%b-%Y", "%Y%m%d"])
    money_format = chance.choice(["{:.2f}", "${:,.2f}", "{:,.2f} USD"])
    rows = [["Deposit report"], []] * chance.randint(0, 1) + [[chance.choice(SPELLINGS[role]) for role in roles]]
    payments = []
    written = []
    for number in range(1, chance.randint(2, 9)):
        account = str(chance.randrange(10**9, 10**10))
        amount = Decimal(chance.randint(1, 300_000)) / 100
        day = TODAY - timedelta(days=chance.randint(0, 40))
        is_paid = "status" not in roles or chance.random() < 0.7
        cells = {
            "account": account,
            "amount": money_format.format(amount),
            "date": day.strftime(date_format),
            "reference": f"{chance.randint(0, 9999):04}",
            "status": chance.choice(
                ["Paid", "OK", "Cleared", ""] if is_paid else ["Returned", "NSF", "REJECTED", "Void"]
            ),
            "item": number,
            "other": 77,
        }
        rows.append([cells[role] for role in roles])
        written.append(amount)
        if is_paid:
            payments.append((account, amount, day))
    total = money_format.format(sum(written))
    aligned = [{"account": "Total", "amount": total}.get(role, "") for role in roles]
    rows.append(
        chance.choice([[], aligned, ["TRAILER", len(written), total], [f"Total of {len(written)} items", total]])
    )
    text = io.StringIO()
    csv.writer(text, delimiter=chance.choice(",;\t|"), quoting=chance.randint(0, 1)).writerows(rows)
    return text.getvalue().encode(chance.choice(["utf-8", "utf-8-sig", "utf-16"])), payments


def test_known_payments_come_back_or_the_file_says_why_not():
    refusals = []
    for seed in range(400):
        content, payments = random_file(random.Random(seed))
        try:
            found = read_payment_file(io.BytesIO(content), TODAY)
        except UnreadableFile as refusal:
            refusals.append(refusal.message)
            continue
        assert [(row.account, row.amount, row.paid_date) for row in found.rows] == payments, seed
        assert read_payment_file(io.BytesIO(content), TODAY, found.mapping).rows == found.rows, seed
    # One spelling in six is not English.
    assert all("no account column" in message for message in refusals), set(refusals)
    assert len(refusals) < 100
