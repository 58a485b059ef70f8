import io

import pytest
from rest_framework.exceptions import ParseError

from accounts.api.parsers import ShallowJSONParser


def nested(depth):
    return '{"a":' + "[" * (depth - 1) + "]" * (depth - 1) + "}"


def test_twenty_levels_are_read_and_no_more():
    assert list(ShallowJSONParser().parse(io.BytesIO(nested(20).encode()))) == ["a"]
    with pytest.raises(ParseError, match="more than 20 deep"):
        ShallowJSONParser().parse(io.BytesIO(nested(21).encode()))


@pytest.mark.parametrize("path", ["payments/", "programs/third-party/join/"])
@pytest.mark.parametrize(
    ("depth", "status", "cause"), [(500, 400, "nested"), (500_000, 400, "nested"), (5_000_000, 413, "too large")]
)
def test_the_api_refuses_by_name(api, account, path, depth, status, cause):
    url = f"/api/v1/accounts/{account.number}/{path}"
    response = api.post(url, nested(depth), content_type="application/json", headers={"Idempotency-Key": "1"})
    assert response.status_code == status
    assert cause in response.json()["error"]["message"]
