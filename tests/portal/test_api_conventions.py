import gzip
import json
import subprocess
import sys
from datetime import timedelta
from pathlib import Path

import pytest
from django.utils import timezone
from drf_spectacular.drainage import GENERATOR_STATS
from drf_spectacular.generators import SchemaGenerator
from drf_spectacular.renderers import OpenApiJsonRenderer

from accounts.api.idempotency import IdempotencyKey
from accounts.logins.tasks import clear_expired
from billing.payments import sandbox
from tests import make
from tests.apps.reading import read
from tests.our_word import steps

GZIP = {"Accept-Encoding": "gzip"}
RELEASED_OPERATIONS = Path(__file__).parents[1] / "compatibility" / "operation_ids.txt"


@pytest.fixture
def base(account):
    return f"/api/v1/accounts/{account.number}"


def test_a_get_is_compressed_and_keeps_its_etag(api, base):
    plain = api.get(f"{base}/")
    packed = api.get(f"{base}/", headers=GZIP)
    assert gzip.decompress(packed.content) == plain.content
    assert api.get(f"{base}/", headers={**GZIP, "If-None-Match": packed["ETag"]}).status_code == 304


def test_nothing_that_could_give_away_a_secret_is_compressed(api, page, base, account, owner):
    answers = [
        api.post("/api/v1/auth/sign-in/", {"email": owner.email, "password": make.PASSWORD}, headers=GZIP),
        api.post(f"{base}/usage-keys/", {"name": "x" * 60}, headers=GZIP),
        api.get(f"{base}/", headers={**GZIP, "Sec-Fetch-Site": "cross-site"}),
        page.get(account.url("profile"), headers=GZIP),
    ]
    assert [(each.status_code < 300, each.get("Content-Encoding")) for each in answers] == 4 * [(True, None)]


def test_an_etag_holds_only_until_the_answer_changes_or_access_ends(api, base, account, stranger):
    first = api.get(f"{base}/bills/")
    assert set(first["Cache-Control"].split(", ")) == {"private", "no-cache"}
    assert "X-Session-Token" in first["Vary"]
    known = {"If-None-Match": first["ETag"]}
    assert api.get(f"{base}/bills/", headers=known).status_code == 304
    make.use(account, "2026-07-01", "2026-08-01")
    make.bill(account, "2026-08-01")
    assert api.get(f"{base}/bills/", headers=known).status_code == 200
    api.force_login(stranger)
    assert api.get(f"{base}/bills/", headers={"If-None-Match": "*"}).status_code == 404


def test_a_preview_needs_no_key_and_leaves_one_unused(api, base):
    api.post(f"{base}/programs/non-standard-meter/join/", {})
    route = f"{base}/programs/non-standard-meter/acknowledge/"
    key = {"Idempotency-Key": "once"}
    assert api.post(route, {"preview": True}).status_code == 200
    assert api.post(route, {"preview": True}, headers=key).status_code == 200
    assert "Idempotency-Key" in api.post(route, {"preview": False, "accept_terms": True}).json()["error"]["fields"]
    assert api.post(route, {"accept_terms": True}, headers=key).json()["message"]


def test_a_route_with_no_preview_still_needs_its_key(api, base, account):
    answer = api.post(f"{base}/payments/", {"amount": "10.00", "method": "card", "pay_ahead": True, "preview": True})
    assert "Idempotency-Key" in answer.json()["error"]["fields"]
    assert not account.payments.exists()


def test_idempotency_keys_are_kept_for_30_days(owner):
    for days in (29, 31):
        IdempotencyKey.objects.create(user=owner, key=str(days), created_at=timezone.now() - timedelta(days=days))
    clear_expired()
    assert IdempotencyKey.objects.get().key == "29"


@pytest.fixture(scope="module")
def schema():
    GENERATOR_STATS.reset()
    generated = SchemaGenerator().get_schema(public=True)
    assert not GENERATOR_STATS
    return json.loads(OpenApiJsonRenderer().render(generated, renderer_context={}))


def test_released_operations_keep_their_ids_and_tags(schema):
    operations = [operation for methods in schema["paths"].values() for operation in methods.values()]
    named = {f"{operation['tags'][0]} {operation['operationId']}" for operation in operations}
    assert set(RELEASED_OPERATIONS.read_text().splitlines()) <= named


def test_a_client_generates_with_no_warning(schema, tmp_path):
    (tmp_path / "schema.json").write_text(json.dumps(schema))
    (tmp_path / "config.json").write_text('{"post_hooks": []}')
    options = "generate --path schema.json --config config.json --meta none --output-path client --fail-on-warning"
    command = [sys.executable, "-m", "openapi_python_client", *options.split()]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_a_preview_is_one_however_true_is_spelled(api, base):
    assert api.post(f"{base}/programs/powerpay/join/", {"preview": "True"}, format="json").status_code == 200


def test_a_post_without_its_slash_is_refused_and_not_redirected(api, base):
    refused = api.post(f"{base}/payments", {"amount": "10.00"}, format="json")
    assert (refused.status_code, refused.json()["error"]["code"]) == (404, "not_found")
    assert api.get(f"{base}/payments").status_code == 301


def test_a_second_ask_after_a_return_takes_no_more_money(world, api):
    world.skip_to("2026-08-01")
    api.force_login(world.account.owner)
    url, key = f"/api/v1/accounts/{world.account}/payments/", {"Idempotency-Key": "one"}
    first = api.post(url, {"amount": "132.90", "method": "bank"}, format="json", headers=key).json()
    payment = world.account.payments.get()
    sandbox.complete(payment, sandbox.APPROVES, world.today)
    payment.refresh_from_db()
    steps.take_back(world, payment)
    assert api.post(url, {"amount": "132.90", "method": "bank"}, format="json", headers=key).json() == first
    home = read(api, world.account, "home/")
    assert (home["last_payment"], home["on_its_way"], world.account.payments.count()) == (None, "0.00", 1)
