"""Moving house, as a customer's app does it."""

import io

from django.core.files.uploadedfile import SimpleUploadedFile
from PIL import Image


def apply_to_move(api, old, premises, on, **more):
    given = {"name": "Test Customer", "street": premises.street, "zip_code": "74100", "start_date": on}
    given |= {"moving_from": old.number, "stop_date": on}
    return api.post("/api/v1/applications/", given | more, format="json").json()


def move(api, old, premises, on):
    """Gives the new account."""
    return old.owner.accounts.get(number=apply_to_move(api, old, premises, on)["account"])


def set_stop(api, account, on, **more):
    answer = api.put(f"/api/v1/accounts/{account}/stop/", {"stop_date": on, **more}, format="json")
    assert answer.status_code == 200, answer.json()


def call_off_start(api, new, **more):
    set_stop(api, new, str(new.move_in_date), **more)


def call_off_stop(api, old):
    set_stop(api, old, None)


def certificate():
    content = io.BytesIO()
    Image.new("RGB", (4, 4)).save(content, "PNG")
    return SimpleUploadedFile("scan.png", content.getvalue())
