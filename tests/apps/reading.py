"""Reading the API as an app does."""

from accounts.sharing.models import Share
from tests import make


def read(api, account, route, **query):
    response = api.get(f"/api/v1/accounts/{account}/{route}", query)
    assert response.status_code == 200, response.content
    return response.json()


def send(api, account, route, **body):
    key = f"{route}{sorted(body.items())}"[:60]
    response = api.post(f"/api/v1/accounts/{account}/{route}", body, format="json", headers={"Idempotency-Key": key})
    assert response.status_code in (200, 201), response.content
    return response.json()


def figures(subject):
    return {figure["name"]: figure["amount"] or figure["date"] for figure in subject["figures"]}


def share(account, user, access, **more):
    return Share.objects.create(
        account=account, user=user, email=user.email, access=access, invited_date=make.TODAY, **more
    )
