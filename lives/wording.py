"""Reading a notice as its customer would: how much, and by when."""

import re
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

from lives.run import DAY

MONEY = r"\$([\d,]+\.\d\d)"
DATE = r"([A-Z][a-z]{2} \d{1,2}, \d{4})"

BILLS = ("bill", "corrected_bill")
# These change what is owed or when, so whoever obeys bills must obey them too.
CHANGES = ("payment_failed", "dispute_closed", "agreement", "due_date", "autopay_off")
# These only say it again.
REPEATS = ("reminder", "late_fee", "receipt")
STATEMENTS = (*BILLS, *CHANGES, *REPEATS)
THREATS = ("cut_off_notice", "cut_off_final", "disconnected")


@dataclass(frozen=True)
class Part:
    amount: Decimal
    # None means now.
    due_date: date | None


@dataclass(frozen=True)
class Told:
    """A row of the table of notices."""

    id: int
    account_id: int
    kind: str
    notice_date: date
    subject: str
    body: str
    link: str
    channel: str
    status: str
    is_to_customer: bool
    sent_at: datetime | None

    @property
    def parts(self) -> list[Part]:
        sentences = re.findall(rf"Pay {MONEY} (?:now|by {DATE})\.", self.body)
        parts = [Part(money(amount), _day(day) if day else None) for amount, day in sentences]
        return parts or _parts_in_first_release(self.body)

    @property
    def asked(self) -> Decimal:
        return sum((part.amount for part in self.parts), Decimal(0))

    @property
    def amount_due(self) -> Decimal:
        """This takes in any fee that is owed but has no date yet."""
        waiting = re.search(rf"{MONEY} can wait for your next bill", self.body)
        return self.asked + money(waiting[1] if waiting else "0")

    @property
    def down_payment(self) -> Decimal | None:
        offer = re.search(rf"Or pay at least {MONEY}", self.body)
        return money(offer[1]) if offer else None


def money(text: str) -> Decimal:
    return Decimal(text.replace(",", ""))


def _day(text: str) -> date:
    return datetime.strptime(f"{text} +0000", "%b %d, %Y %z").date()


def _parts_in_first_release(body: str) -> list[Part]:
    """Commit b5312cf worded each notice in its own way."""
    bill = re.search(rf"The amount due is {MONEY}(?:: {MONEY} is past due, so .*? rest|,) by {DATE}\. After", body)
    if bill:
        past_due = money(bill[2] or "0")
        parts = [Part(past_due, None), Part(money(bill[1]) - past_due, _day(bill[3]))]
        return [part for part in parts if part.amount]
    notice = re.search(rf"^{MONEY} is past due for .* and not before {DATE}\.", body)
    if notice:
        return [Part(money(notice[1]), _day(notice[2]) - DAY)]
    disconnected = re.search(rf"Pay the {MONEY} that is past due", body)
    if disconnected:
        return [Part(money(disconnected[1]), None)]
    prepaid = re.search(rf"^The balance for .* is \D?{MONEY}\. Unless it is above zero by 8 am on \w+, {DATE}", body)
    if prepaid:
        return [Part(money(prepaid[1]) + Decimal("0.01"), _day(prepaid[2]) - DAY)]
    return []
