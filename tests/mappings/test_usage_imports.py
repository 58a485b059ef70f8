import json
from datetime import timedelta
from io import StringIO

import pytest
import time_machine
from django.core.management import CommandError, call_command
from django.utils import timezone
from rest_framework.test import APIClient

from accounts.audit.models import AuditEntry
from accounts.doubts.models import Doubt
from accounts.mappings.models import SavedMapping
from accounts.usage.formats import Role, UsageFile
from accounts.usage.mapping_kind import USAGE
from accounts.usage.models import UsageDay, UsageImport
from accounts.usage.report import Report
from accounts.usage.store import account_readings
from pso_portal.demo.mappings import save_example_mappings
from pso_portal.tasks import resume_unfinished_work
from tests import make
from tests.make import days, meter_of, operate, text_of
from tests.mappings.files import ANSWERS, FLAGS, JULY_BILL, MAPPING, OPENS, clock_time_as_utc, logger_file, upload

pytestmark = pytest.mark.django_db


def stored(account):
    """The first reading's start, how many there are, and their kWh."""
    delivered = account_readings(account, days("2026-01-01", "2027-01-01")).delivered
    return delivered.start[0] - OPENS.timestamp(), len(delivered), delivered.total_wh / 1000


def import_file(admin, account, text, **options):
    operate(admin, UsageImport, "import-a-file", file=upload(text), meter=meter_of(account).number, **options)
    return UsageImport.objects.latest("pk")


def try_again(admin, job, **answers):
    return operate(admin, job, "map-and-try-again", meter=job.meter.number, **answers)


@pytest.fixture
def run(tmp_path):
    def run(command, text, *flags):
        (tmp_path / "logger.csv").write_text(text)
        out = StringIO()
        err = StringIO()
        call_command(command, tmp_path / "logger.csv", *flags, stdout=out, stderr=err)
        return out.getvalue(), err.getvalue()

    return run


@pytest.fixture
def saved(admin, account):
    try_again(admin, import_file(admin, account, logger_file(24)), save_mapping_as="Logger", **ANSWERS)
    return SavedMapping.objects.get()


def test_the_form_has_words_for_every_role():
    assert set(USAGE.roles) == set(Role)


class TestTryingAgain:
    def test_a_refused_file_is_mapped_without_a_new_upload(self, admin, account):
        refused = import_file(admin, account, logger_file(24))
        assert "Say how to read it" in text_of(admin.get(make.admin_url(refused)))
        assert "24 added" in text_of(try_again(admin, refused, **ANSWERS))
        assert stored(account) == (0, 24, 24)
        assert "It was tried again" in text_of(admin.get(make.admin_url(refused)))

    @pytest.mark.parametrize(
        "mistake",
        [{"zone": "Central"}, {"column_2": "received"}, {"unit": "kWh"}, {"minutes": "15"}],
        ids=["clock", "direction", "unit", "length"],
    )
    def test_nothing_of_a_misreading_is_left(self, admin, account, mistake):
        try_again(admin, import_file(admin, account, logger_file(24)), **ANSWERS | mistake)
        assert "was taken out first" in text_of(try_again(admin, UsageImport.objects.latest("pk"), **ANSWERS))
        assert stored(account) == (0, 24, 24)
        assert not len(account_readings(account, days("2026-06-01", "2026-08-01")).received)
        assert UsageDay.objects.count() == 1
        assert not Doubt.objects.filter(status="waiting").exists()

    def test_green_button_with_a_shifted_clock(self, admin, account):
        job = import_file(admin, account, clock_time_as_utc(48))
        assert "clock may be shifted" in text_of(admin.get(make.admin_url(job)))
        try_again(admin, job, zone="Central")
        assert stored(account) == (0, 48, 48)

    def test_a_misreading_stays_until_a_try_succeeds(self, admin, account):
        try_again(admin, import_file(admin, account, logger_file(24)), **ANSWERS | {"zone": "Central"})
        try_again(admin, UsageImport.objects.latest("pk"), column_2="date")
        assert stored(account) == (5 * 3600, 24, 24)
        try_again(admin, UsageImport.objects.latest("pk"), **ANSWERS)
        assert stored(account) == (0, 24, 24)

    def test_readings_that_came_after_the_misreading_are_kept(self, admin, account):
        try_again(admin, import_file(admin, account, logger_file(24)), **ANSWERS | {"zone": "Central"})
        misread = UsageImport.objects.latest("pk")
        make.use(account, "2026-07-02", "2026-07-03", 2000)
        try_again(admin, misread, **ANSWERS)
        assert stored(account) == (0, 48, 72)

    def test_a_file_put_on_the_wrong_meter_leaves_it(self, admin, account):
        neighbor = make.account()
        try_again(admin, import_file(admin, neighbor, logger_file(24)), **ANSWERS)
        operate(admin, UsageImport.objects.latest("pk"), "map-and-try-again", meter=meter_of(account).number, **ANSWERS)
        assert stored(account) == (0, 24, 24)
        assert not UsageDay.objects.filter(meter=meter_of(neighbor)).exists()

    def test_a_bill_on_a_misreading_is_corrected(self, admin, account):
        try_again(
            admin,
            import_file(admin, account, logger_file()),
            **ANSWERS | {"column_2": "ignore", "column_3": "delivered"},
        )
        call_command("run_bills", "--date", "2026-08-01", stdout=StringIO())
        try_again(admin, UsageImport.objects.latest("pk"), **ANSWERS)
        # 744 kWh on the standard rate, with Tulsa's taxes.
        assert str(account.bills.latest("pk").total) == "132.90"
        assert account.bills.count() == 2

    def test_a_second_press_makes_no_second_try(self, admin, account):
        refused = import_file(admin, account, logger_file(24))
        try_again(admin, refused, **ANSWERS)
        assert "does not apply here any more" in text_of(try_again(admin, refused, **ANSWERS))
        assert UsageImport.objects.count() == 2

    def test_a_mapping_that_makes_no_sense_keeps_the_file(self, admin, account):
        refused = import_file(admin, account, logger_file(24))
        assert "Only one column" in text_of(try_again(admin, refused, **ANSWERS | {"column_3": "time"}))
        assert "24 added" in text_of(try_again(admin, refused, **ANSWERS))

    def test_the_file_and_its_rows_are_deleted_after_seven_days(self, admin, account):
        job = import_file(admin, account, logger_file(24))
        for days_later, is_kept in ((6, True), (8, False)):
            with time_machine.travel(timezone.now() + timedelta(days=days_later)):
                resume_unfinished_work("batch")
            assert job.kept_file.storage.exists(job.kept_file.name) == is_kept
            assert (UsageImport.objects.get().sample is not None) == is_kept

    def test_by_the_api(self, staff, account):
        client = APIClient()
        client.force_login(staff)
        body = {"file": upload(logger_file(24)), "meter": meter_of(account).number}
        refused = client.post("/api/v1/staff/usage-imports/", body, format="multipart").json()
        assert (refused["status"], refused["sample"]["rows"][0]) == ("refused", ["Zeit", "Kanal A", "Kanal B"])
        url = f"/api/v1/staff/usage-imports/{refused['id']}/retry/"
        done = client.post(url, {"mapping": MAPPING, "save_mapping_as": "Logger"}).json()
        assert (done["status"], done["earlier_try"], stored(account)) == ("done", refused["id"], (0, 24, 24))
        assert client.post(url, {"mapping": MAPPING}).json()["error"]["code"] == "file_not_kept"
        assert client.get("/api/v1/staff/saved-mappings/").json()["results"][0]["mapping"] == MAPPING


class TestSavedMappings:
    def test_it_is_saved_by_headings_with_who_saved_it(self, saved, staff):
        assert (saved.mapping, saved.headings, saved.saved_by) == (MAPPING, ["Zeit", "Kanal A", "Kanal B"], staff)

    def test_it_applies_to_a_later_file_with_its_headings_and_the_report_says_so(self, admin, account, saved):
        job = import_file(
            admin, account, logger_file(24, first_hour=24, above="July\n\n", header="ZEIT,kanal  a,Kanal B,")
        )
        assert stored(account) == (0, 48, 48)
        assert "The saved mapping 'Logger' was used" in text_of(admin.get(make.admin_url(job)))

    def test_it_applies_to_other_headings_only_when_chosen(self, admin, account, saved):
        text = logger_file(24, first_hour=24, header="Zeit,Kanal A,Kanal B,Mehr")
        assert import_file(admin, account, text).status == "refused"
        import_file(admin, account, text, saved_mapping="Logger")
        assert stored(account) == (0, 48, 48)

    def test_it_can_be_turned_off_for_one_file(self, admin, account, saved):
        assert import_file(admin, account, logger_file(24), saved_mapping=" ").status == "refused"

    def test_a_refusal_names_the_mapping_that_applied(self, admin, account, saved):
        assert "'Logger' was used" in import_file(admin, account, logger_file(24).replace("1000", "x")).error

    def test_two_that_disagree_about_one_file_are_not_guessed_between(self, admin, account, saved):
        SavedMapping.objects.create(name="Other", kind="usage", headings=saved.headings, mapping={"zone": "Eastern"})
        assert "'Logger', 'Other' have this file's headings" in import_file(admin, account, logger_file(24)).error

    def test_one_that_did_not_read_its_file_is_not_saved(self, admin, account):
        try_again(admin, import_file(admin, account, logger_file(24)), save_mapping_as="Logger", unit="Wh")
        assert not SavedMapping.objects.exists()

    def test_one_that_goes_by_position_is_refused_for_other_headings(self, admin, account):
        twins = import_file(admin, account, logger_file(24, header="Zeit,Kanal,Kanal"))
        try_again(admin, twins, save_mapping_as="Twins", **ANSWERS)
        other = import_file(admin, account, logger_file(24, header="Zeit,Volt,Kanal"), saved_mapping="Twins")
        assert "fits only a file headed" in other.error

    def test_it_can_be_read_and_deleted(self, admin, saved):
        assert "Column 'Kanal A': delivered" in text_of(admin.get(make.admin_url(saved)))
        operate(admin, saved, "delete-it", reason="The logger is gone")
        assert not SavedMapping.objects.exists()
        assert "Deleted the usage mapping 'Logger'" in AuditEntry.objects.latest("pk").what

    def test_the_demos_example_reads_a_file(self, admin, account, staff):
        save_example_mappings(staff)
        import_file(admin, account, logger_file(24, header="TS,CH1,CH2"))
        assert stored(account) == (0, 24, 24)

    def test_the_public_calculator_does_not_use_it(self, client, saved):
        assert client.post("/api/v1/calculator/", {"file": upload(logger_file(24))}).status_code == 422


class TestReports:
    def test_notes_are_gathered_from_every_part(self):
        report = Report("CSV")
        report.note_part(UsageFile("CSV", {}, [], ["Central"], read_as=["A"]))
        report.note_part(UsageFile("CSV", {}, [], ["Central", "Totals"], left_out=["B"]))
        assert (report.read_as, report.assumptions, report.left_out) == (["A"], ["Central", "Totals"], ["B"])

    def test_meters_that_were_not_taken_are_named(self, account):
        text = "meter,start,end,kwh\n" + "".join(f"{name},2026-07-01 00:00,2026-07-01 01:00,1\n" for name in "AB")
        assert "not used: 'B'" in make.import_file(text, meter_of(account), meter_in_file="A").report["left_out"][-1]

    def test_a_report_from_before_there_were_notes_still_opens(self, admin):
        counts = {"added": 3, "replaced": 0, "unchanged": 0, "ignored": 0, "missing": 0}
        old = {"format": "CSV", "meters": 1, "counts": counts, "details": [], "details_left_out": 0}
        job = UsageImport.objects.create(name="old.csv", status="done", report=old)
        assert "CSV, 1 meter: 3 added" in text_of(admin.get(make.admin_url(job)))


class TestCommands:
    @pytest.mark.parametrize("command", ["quote", "import_usage"])
    def test_an_unclear_file_is_shown_with_the_flags_that_settle_it(self, run, command):
        with pytest.raises(CommandError) as error:
            run(command, logger_file(24))
        said = " ".join(str(error.value).split())
        assert "[1] [2] [3] row 1 Zeit Kanal A Kanal B row 2 2026-07-01 06:00 1000 241" in said
        assert "--times-mark start|end" in said

    def test_quote_takes_the_flags_and_keeps_its_notes_out_of_the_json(self, run):
        out, err = run("quote", logger_file(), "--rate", "015", "--prices", "2026-12", "--json", *FLAGS)
        assert json.loads(out)["usage"]["first_start"] == "2026-07-01T00:00:00-05:00"
        assert json.loads(out)["bills"][0]["total"] == JULY_BILL
        assert "Read: They add up to 744 kWh from the grid" in err

    def test_import_usage_saves_its_flags_for_both_commands(self, run, account):
        meter = ["--meter", meter_of(account).number]
        run("import_usage", logger_file(24), *meter, *FLAGS, "--save-mapping", "Logger")
        assert "'Logger' was used" in run("import_usage", logger_file(24, first_hour=24), *meter)[0]
        assert stored(account) == (0, 48, 48)
        assert "'Logger' was used" in run("quote", logger_file())[1]

    def test_a_flag_overrides_the_saved_mapping(self, run, saved):
        out, _ = run("quote", logger_file(24), "--mapping", "Logger", "--zone", "Central", "--json")
        assert json.loads(out)["usage"]["first_start"] == "2026-07-01T05:00:00-05:00"

    @pytest.mark.parametrize(
        ("flags", "naming"),
        [
            (["--mapping", "Nope"], "no usage mapping named 'Nope'"),
            (["--column", "Zeit"], "not HEADING=ROLE"),
            (["--column", "Zeit=when"], "not a role"),
            (["--minutes", "7"], "length in minutes"),
            (["--save-mapping", "Empty"], "no mapping to save"),
        ],
    )
    def test_a_bad_flag_is_named(self, run, flags, naming):
        with pytest.raises(CommandError, match=naming):
            run("import_usage", logger_file(24), *flags)
