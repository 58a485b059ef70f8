"""Looking up the amount due on every channel, just after a notice has stated it."""

import html
import io
import re
from decimal import Decimal

from django.test import Client
from pypdf import PdfReader

from accounts.logins.models import User
from lives import release
from lives.diary import Sample
from lives.household import Household
from lives.town import Town
from lives.wording import BILLS, MONEY, STATEMENTS, Told, money

API_SAMPLES_TO_A_PAGE_SAMPLE = 5


def sample(town: Town, households: dict[int, Household], notices: list[Told]) -> None:
    """Only an account's newest notice can be expected to agree with the pages. `households` is by account."""
    newest = {notice.account_id: notice for notice in notices if notice.is_to_customer}
    for notice in newest.values():
        household = households[notice.account_id]
        if notice.kind not in STATEMENTS or not household.user or not (notice.parts or notice.kind in BILLS):
            continue
        draw = town.run.dice("sample", household.diary.name, town.now).randrange(town.run.pages_one_in)
        if notice.kind == "corrected_bill":
            draw //= 3
        if draw < API_SAMPLES_TO_A_PAGE_SAMPLE:
            with town.surviving(household.diary):
                _look(town, household, notice, with_pages=draw == 0)


def shown_by_api(household: Household, index: int) -> dict[str, str]:
    return household.call("get", household.route("statement/" if release.has_statement() else "", index))


def _look(town: Town, household: Household, notice: Told, *, with_pages: bool) -> None:
    index = household.diary.account_ids.index(notice.account_id)
    account = household.accounts[index]
    shown = shown_by_api(household, index)
    if shown.get("is_prepaid") or "This is not a bill" in notice.body:
        return
    amounts: dict[str, Decimal | None] = {"notice": notice.amount_due}
    amounts["API"] = Decimal(shown.get("amount_due", shown["balance"]))
    if notice.kind in BILLS:
        bill_id = notice.link.strip("/").rpartition("/")[2]
        bill = household.call("get", household.route(f"bills/{bill_id}/", index))
        amounts["bill in the API"] = Decimal(bill.get("statement", bill)["amount_due"])
        if release.has_statement() and notice.amount_due:
            in_subject = [money(amount) for amount in re.findall(MONEY, notice.subject)]
            amounts["subject"] = notice.amount_due if notice.amount_due in in_subject else next(iter(in_subject), None)
        if with_pages:
            amounts["bill page"] = _on_page(household.login, notice.link)
            amounts["PDF"] = _on_page(household.login, f"{notice.link}pdf/")
    if with_pages:
        amounts["Home"] = _on_page(household.login, account.get_absolute_url())
        if release.has_statement():
            amounts["admin"] = _on_page(town.staff, f"/admin/accounts/serviceaccount/{account.pk}/change/")
    household.diary.samples.append(Sample(town.today, notice.subject, amounts))


def _on_page(user: User, path: str) -> Decimal | None:
    client = Client()
    client.force_login(user)
    response = client.get(path)
    if response["Content-Type"] == "application/pdf":
        text = PdfReader(io.BytesIO(response.content)).pages[0].extract_text()
    else:
        text = html.unescape(re.sub(r"<script.*?</script>|<[^>]+>", " ", response.content.decode(), flags=re.S))
    found = re.search(rf"(Amount due|[Ii]n credit):? ([-−]?){MONEY}", " ".join(text.split()))
    if not found:
        return None
    return money(found[3]) if found[1] == "Amount due" and not found[2] else Decimal(0)
