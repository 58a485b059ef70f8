import base64
import json
import random
import zlib

import pytest

from billing.quotes import carried_files
from tests.make import text_of
from tests.mappings.files import ANSWERS, JULY_BILL, MAPPING, clock_time_as_utc, logger_file, upload

pytestmark = pytest.mark.django_db

OPTIONS = {"read_day": 1, "living_quarters": 1}
PLAIN = logger_file(header="Start,kWh,Volts")


def send(client, text, **options):
    return client.post("/calculator/", {"file": upload(text), **OPTIONS, **options})


def send_again(client, response, **answers):
    hidden = {field.name: field.value() or "" for field in response.context["again_form"].hidden_fields()}
    return client.post("/calculator/", hidden | answers)


def ask(client, text, **given):
    return client.post("/api/v1/calculator/", {"file": upload(text), **given})


def test_an_unclear_file_is_mapped_without_a_second_upload_and_nothing_is_kept(client, settings):
    stored_before = set(settings.MEDIA_ROOT.rglob("*"))
    unclear = send(client, logger_file())
    assert "Column 2: Kanal A" in text_of(unclear)
    assert "2026-07-01 06:00 1000 241" in text_of(unclear)
    assert "no-store" in unclear["Cache-Control"]
    assert f"${JULY_BILL}" in text_of(send_again(client, unclear, **ANSWERS))
    assert set(settings.MEDIA_ROOT.rglob("*")) == stored_before


def test_a_mapping_that_makes_no_sense_keeps_the_file_and_the_answers(client):
    wrong = send_again(client, send(client, logger_file()), **ANSWERS | {"column_3": "time"})
    assert "Only one column can have the role 'time'" in text_of(wrong)
    assert wrong.context["mapping_form"]["zone"].value() == "UTC"
    assert f"${JULY_BILL}" in text_of(send_again(client, wrong, **ANSWERS))


def test_the_first_forms_answers_are_used_again(client):
    unclear = send(client, logger_file(), read_day=12)
    assert "no whole period from day 12" in text_of(send_again(client, unclear, **ANSWERS))


def test_a_file_that_read_can_be_corrected(client):
    misread = send(client, PLAIN)
    assert "744,000 kWh from the grid" in text_of(misread)
    assert "Did we read it wrong?" in text_of(misread)
    assert f"${JULY_BILL}" in text_of(send_again(client, misread, **ANSWERS))


def test_running_totals_are_warned_of_at_the_top(client):
    rows = "".join(f"2026-07-{1 + hour // 24:02} {hour % 24:02}:00,{42_100 + hour}\n" for hour in range(72))
    said = text_of(send(client, f"Time,Import kWh\n{rows}"))
    assert said.index("Check what we assumed") < said.index("running totals") < said.index("What we read")


def test_green_button_with_a_shifted_clock_is_warned_of_and_can_be_given_its_zone(client):
    shifted = send(client, clock_time_as_utc())
    assert "clock may be shifted" in text_of(shifted)
    assert list(shifted.context["mapping_form"].fields) == ["zone"]
    assert f"${JULY_BILL}" in text_of(send_again(client, shifted, zone="Central"))


def test_cmep_has_no_columns_to_choose(client, shared):
    response = send(client, (shared / "layouts" / "cmep_mepmd01.csv").read_bytes())
    assert list(response.context["mapping_form"].fields) == ["zone"]


def test_what_was_worked_out_is_shown_but_only_the_columns_are_chosen(client):
    response = send(client, PLAIN)
    form = response.context["mapping_form"]
    assert (form["column_1"].value(), form["unit"].value()) == ("start", None)
    assert "As found: kWh" in text_of(response)


@pytest.mark.parametrize("answers", [{"header_row": "x"}, {"header_row": "99"}, {"column_9": "date"}, {"zone": "\0"}])
def test_an_answer_that_the_form_never_offered_is_refused_in_words(client, answers):
    response = send_again(client, send(client, PLAIN), **answers)
    assert response.context["problem"]
    assert response.context["mapping_form"].rows


def test_rows_that_were_left_out_are_named(client):
    text = "start,end,delivered_kwh\n" + "".join(
        f"2026-07-01 {hour:02}:00,2026-07-01 {hour + 1:02}:00,{'' if hour in (2, 3) else 1}\n" for hour in range(8)
    )
    assert "Rows 4-5: " in text_of(send(client, text))


def test_days_outside_whole_periods_are_said_to_be_left_out(client):
    answer = ask(client, logger_file(800), mapping=json.dumps(MAPPING)).json()
    assert "only whole billing periods" in answer["file"]["left_out"][-1]
    assert {"2026-07-01", "2026-07-31"} <= {figure["date"] for figure in answer["file"]["figures"]}


def test_the_files_own_text_stays_text(client):
    response = send(client, logger_file(3, header="Zeit,<script>a</script>,B"))
    assert b"<script>a" not in response.content
    assert b"&lt;script&gt;a" in response.content


def test_a_file_too_large_to_carry_is_asked_for_again(client, monkeypatch):
    monkeypatch.setattr(carried_files, "MOST_PACKED_BYTES", 100)
    unclear = send(client, logger_file())
    assert "so choose it again" in text_of(unclear)
    assert f"${JULY_BILL}" in text_of(send_again(client, unclear, file=upload(logger_file()), **ANSWERS))


def test_the_largest_file_that_is_carried_fits_in_a_form(client):
    packed = carried_files.pack(upload(random.Random(1).randbytes(carried_files.MOST_PACKED_BYTES - 1000)))
    assert packed
    response = client.post("/calculator/", {"carried_file": packed, **OPTIONS})
    assert "which we cannot read" in text_of(response)


@pytest.mark.parametrize(
    "carried",
    [b"!", base64.b64encode(zlib.compress(PLAIN.encode())[:-9]), base64.b64encode(zlib.compress(b"1" * 21_000_000))],
    ids=["not base64", "cut short", "over the limit"],
)
def test_a_damaged_carried_file_is_asked_for_again(client, carried):
    response = client.post("/calculator/", {"carried_file": carried.decode(), **OPTIONS})
    assert "did not come back whole" in text_of(response)


def test_the_api_gives_the_first_rows_of_an_unclear_file(client):
    response = ask(client, logger_file(above="Logger 7\n"))
    error = response.json()["error"]
    assert (response.status_code, error["code"], error["sample"]["header_row"]) == (422, "unreadable_file", 2)
    assert error["sample"]["rows"][1:3] == [["Zeit", "Kanal A", "Kanal B"], ["2026-07-01 06:00", "1000", "241"]]


def test_the_api_takes_a_mapping_and_says_what_it_read(client):
    answer = ask(client, logger_file(), mapping=json.dumps(MAPPING)).json()
    assert next(quote["total"] for quote in answer["quotes"] if quote["code"] == "015") == JULY_BILL
    assert "from Jul 1, 2026 at 12:00 am to Aug 1, 2026 at 12:00 am" in answer["file"]["read_as"][0]
    again = ask(client, logger_file(), mapping=json.dumps(answer["file"]["mapping"])).json()
    assert again["quotes"] == answer["quotes"]


@pytest.mark.parametrize(
    ("mapping", "status", "naming"),
    [
        ("{", 400, "valid JSON"),
        ("[" * 100_000, 400, "valid JSON"),
        ("[]", 422, "object"),
        ('{"zone": "X"}', 422, "zone"),
    ],
    ids=["broken", "deep", "a list", "no such zone"],
)
def test_the_api_says_what_is_wrong_with_a_mapping(client, mapping, status, naming):
    response = ask(client, PLAIN, mapping=mapping)
    assert response.status_code == status
    assert naming in response.json()["error"]["message"]


def test_a_title_of_export_is_asked_about_and_answered_on_the_page(client):
    rows = "".join(f"2026-07-{1 + hour // 24:02} {hour % 24:02}:00,1\n" for hour in range(744))
    unclear = send(client, f"Energy Export\nStart,kWh\n{rows}")
    assert "The title says 'export'" in text_of(unclear)
    assert "744 kWh from the grid" in text_of(send_again(client, unclear, column_2="delivered"))
