import io
import json
from datetime import date

import pytest
from django.core.management import CommandError, call_command
from django.utils import timezone
from openpyxl import Workbook

from accounts.customers.models import Meter
from accounts.meters.importing import BadRows, import_reads
from accounts.usage.models import RegisterRead
from accounts.usage.store import account_readings
from tests import make
from tests.make import refused
from tests.meters.dials import exchange, home, used, void

pytestmark = pytest.mark.django_db


def numbered(number, **fields):
    account = home(**fields)
    Meter.objects.filter(premises=account.premises).update(number=number)
    return account


def send(*lines):
    return send_bytes("\n".join(lines).encode())


def send_bytes(content):
    return import_reads(io.BytesIO(content), "route-7.csv", None, timezone.now())


def problems(*lines):
    with pytest.raises(BadRows) as caught:
        send(*lines)
    return caught.value.problems


def workbook():
    book = Workbook()
    for row in (
        ["Route 7"],
        [],
        ["Meter #", "Read date", "Reading"],
        [42, date(2026, 7, 1), 42100],
        [42, date(2026, 8, 1), 42844],
    ):
        book.active.append(row)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def test_many_meters_in_any_order_with_a_rollover_and_a_multiplier():
    first, second = numbered("A1"), numbered("B2", multiplier=40)
    rows = ("meter,date,read", "A1,2026-08-01,444", "B2,2026-07-01,10", "A1,2026-07-01,99700", "B2,2026-08-02,30")
    assert send(*rows).added == 4
    assert (used(first), used(second)) == ([744], [800])
    again = send(*rows)
    assert (again.added, again.corrected, again.unchanged) == (0, 0, 4)


@pytest.mark.parametrize(
    "content",
    [
        b"\xef\xbb\xbfMeter No.,Read Date,Present Read\r\n"
        b'0042,7/1/2026,"42,100"\r\n\r\n0042,8/1/2026,"42,844"\r\nTotal,,744\r\n',
        "Meter\tDate\tRegister (kWh)\n42\t2026-07-01 09:15\t42100\n42\tAug 1, 2026\t042844\n".encode("utf-16"),
        b"sep=;\nserial;date;reading\n'0042;2026-07-01;42100,4\n'0042;2026-08-01;42844,9\n",
        b"Unit,Meter,Date,Previous read,Current read\n"
        b"4B, 0042 ,2026-07-01,41000,42100.0\n4B,0042,2026-08-01,42100,42844.0",
        workbook(),
    ],
    ids=["excel-csv", "unicode-text", "semicolons", "with-previous-reads", "workbook"],
)
def test_files_as_people_save_them(content):
    account = numbered("0042")
    send_bytes(content)
    assert used(account) == [744]


def test_every_problem_is_given_by_row_and_nothing_is_stored():
    numbered("A1")
    found = problems(
        "meter,date,read,multiplier",
        "A1,2026-07-01,42100,1",
        "A1,2026-08-01,42000,",
        "Z9,2026-08-01,5,",
        "A1,soon,5,",
        "A1,2026-09-01,4x3,",
        "A1,2027-01-01,43000,",
        "A1,2026-10-01,430000,",
        "A1,2026-11-01,44000,40",
        "A1,2026-12-01,-4,",
        ",2026-12-02,45000,",
    )
    naming = ("is lower", "no meter", "'soon'", "not a number", "future", "5 dials", "multiplier is 40", "-4", "blank")
    assert list(found) == list(range(3, 12))
    for problem, words in zip(found.values(), naming, strict=True):
        assert words in problem
    assert not RegisterRead.objects.exists()


def test_two_different_reads_of_one_day_are_refused_and_two_alike_are_one():
    numbered("A1")
    assert "Row 2 gives a different" in problems("meter,date,read", "A1,2026-07-01,1", "a1,2026-07-01,2")[3]
    assert send("meter,date,read", "A1,2026-07-01,1", "a1,2026-07-01,1").added == 1


def test_a_read_that_is_stamped_in_another_zone_gets_its_local_day():
    numbered("A1")
    send("meter,date,read", "A1,2026-07-02T01:30:00Z,1")
    assert RegisterRead.objects.get().date == date(2026, 7, 1)


def test_a_point_that_may_part_thousands_is_not_guessed_at():
    numbered("A1")
    assert "thousands separator" in problems("meter,date,read", "A1,2026-07-01,42.100")[2]


def test_a_number_that_could_be_either_of_two_meters_is_not_guessed_at():
    numbered("042"), numbered("0042")
    assert "no meter" in problems("meter,date,read", "42,2026-07-01,1")[2]


def test_what_is_left_out_is_named():
    account = numbered("A1")
    report = send(
        "meter,date,read,read type,uom,reader",
        "A1,2026-07-01,100,Actual,kWh,Jo",
        "A1,2026-07-01,7.5,Actual,kW,Jo",
        "A1,2026-08-01,900,Estimated,kWh,Jo",
        "A1,2026-09-01,,,kWh,Jo",
    )
    assert (report.added, report.left_out, used(account)) == (1, 3, [])
    for words in ("(not in kWh): row 3", "not a read): row 4", "(no read was taken): row 5", "not used: 'reader'"):
        assert words in str(report)


@pytest.mark.parametrize(
    "rows",
    [
        ("meter,date,read,received", "A1,2026-07-01,0,5", "A1,2026-08-01,744,105"),
        (
            "meter,date,direction,read",
            *(f"A1,2026-{row}" for row in ("07-01,R,5", "07-01,D,0", "08-01,D,744", "08-01,R,105")),
        ),
    ],
)
def test_the_received_register_comes_in_a_column_or_in_rows(rows):
    account = numbered("A1")
    send(*rows)
    assert (used(account), used(account, is_received=True)) == ([744], [100])


def test_a_file_corrects_a_read_but_does_not_bring_back_one_that_was_put_right():
    account = numbered("A1")
    first = ("meter,date,read", "A1,2026-07-01,0", "A1,2026-08-01,900", "A1,2026-09-01,5000")
    send(*first)
    assert send("meter,date,read", "A1,2026-08-01,744").corrected == 1
    void(account, "09-01")
    assert (send(*first).left_out, used(account)) == (2, [744])


def test_a_wild_read_is_stored_and_its_use_waits():
    account = numbered("A1", dials=6)
    report = send("meter,date,read", "A1,2026-07-01,41200", "A1,2026-08-01,421000")
    assert (report.added, report.doubtful, used(account)) == (2, 1, [])


def test_a_rollover_that_is_unlikely_can_be_confirmed_in_the_file():
    account = numbered("A1", dials=4)
    send("meter,date,read,rollover", "A1,2026-07-01,8000,", "A1,2026-08-01,4000,yes")
    assert used(account) == [6000]


def test_a_read_that_would_replace_finer_readings_names_its_rows():
    make.use(numbered("A1"), "2026-07-10", "2026-07-11")
    assert list(problems("meter,date,read", "A1,2026-07-01,0", "A1,2026-08-01,744")) == [2, 3]
    assert not RegisterRead.objects.exists()


def test_each_read_goes_to_where_its_meter_was_then():
    first, second = numbered("A1"), numbered("B2")
    exchange(first, "08-10", "C3")
    exchange(second, "08-20", "A1", first_kwh=1000)
    send("meter,date,read", "A1,2026-07-01,0", "A1,2026-08-01,744", "A1,2026-09-01,1200")
    assert (used(first), used(second)) == ([744], [200])


def test_a_file_with_no_read_column_says_so():
    with refused("unreadable_file", "no read column"):
        send("meter,date,kwh", "A1,2026-07-01,744")


def test_queries_do_not_grow_with_the_meters(django_assert_max_num_queries):
    for n in range(30):
        numbered(f"A{n}")
    send("meter,date,read", *(f"A{n},2026-07-01,0" for n in range(30)))
    with django_assert_max_num_queries(25):
        send("meter,date,read", *(f"A{n},2026-08-01,744" for n in range(30)))


def test_the_command(tmp_path, capsys):
    numbered("A1")
    path = tmp_path / "reads.csv"
    path.write_text("meter,date,read\nA1,2026-07-01,0\n")
    call_command("import_reads", path, "--json")
    assert json.loads(capsys.readouterr().out)["added"] == 1
    path.write_text("meter,date,read\nB2,2026-07-01,0\n")
    with pytest.raises(CommandError, match="Row 2: There is no meter"):
        call_command("import_reads", path)


class TestRunningTotalsInAUsageFile:
    def totals(self, stamps, *, multiplier=None):
        heading, cell = (",Multiplier", f",{multiplier}") if multiplier else ("", "")
        rows = (f"{stamp},{42_100 + 2 * n}{cell}" for n, stamp in enumerate(stamps))
        return "\n".join([f"Read time,Register reading (kWh){heading}", *rows])

    @pytest.mark.parametrize(("in_file", "kwh"), [(None, 24 * 2 * 3), (5, 24 * 2 * 5)])
    def test_get_the_meters_multiplier_unless_the_file_has_one(self, in_file, kwh):
        account = make.account()
        Meter.objects.update(multiplier=3)
        hours = [*(f"2026-07-01 {hour:02}:00" for hour in range(24)), "2026-07-02 00:00"]
        report = make.import_file(self.totals(hours, multiplier=in_file), make.meter_of(account)).report
        assert account_readings(account, make.days("2026-07-01", "2026-07-03")).delivered.total_wh == kwh * 1000
        assert any("own multiplier" in said for said in report["assumptions"]) == (not in_file)

    def test_of_a_hand_read_meter_are_sent_to_the_import_of_reads(self):
        months = [f"2026-{month:02}-01" for month in range(7, 12)]
        job = make.import_file(self.totals(months), make.meter_of(home()))
        assert "import_reads" in job.error
