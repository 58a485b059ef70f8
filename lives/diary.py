"""What a household knows of its own life. The judge holds the portal's rows against this."""

from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from enum import StrEnum
from typing import Any


class Temper(StrEnum):
    OBEDIENT = "pays each bill"
    NOTICE = "pays the cut-off notice"
    FINAL_NOTICE = "pays the final notice"
    DOWN_PAYMENT = "pays the down payment, then each bill"
    WHEN_CUT_OFF = "pays once cut off"
    NEVER = "never pays"


class Slip(StrEnum):
    """The kinds of mistake. Each is put right later."""

    HIGH_READINGS = "readings too high"
    LOW_READINGS = "readings too low"
    LATE_READINGS = "readings late"
    LATE_POSTING = "payment posted late"
    CHARGEBACK = "chargeback, then reinstated"
    WRONG_CHARGE = "wrong charge"
    WRONG_CREDIT = "wrong credit"
    WRONG_FEE = "wrong fee"
    DISPUTED_READINGS = "dispute upheld with a corrected bill"
    DISPUTED_CHARGE = "dispute upheld with a credit"


class Trouble(StrEnum):
    """What goes wrong between one customer and an outside service."""

    OUTAGES_ALONE = "only the outages"
    REFUSED_MAILBOX = "a mailbox that is refused"
    BOUNCING_MAILBOX = "a mailbox that bounces"
    LANDLINE = "texts to a landline"
    LOST_TEXTS = "texts that are never confirmed"
    STOP = "texts, and then STOP"


@dataclass
class Mistake:
    slip: Slip
    first_date: date
    fixed_date: date


@dataclass
class Paid:
    account_id: int
    amount: Decimal
    method: str
    paid_date: date
    # The day on which the notice that asked for it was written.
    asked_date: date
    is_for_threat: bool
    posted_date: date | None = None
    # The newest notice that was written before the portal heard of it.
    last_notice_id: int | None = None
    returned_date: date | None = None
    # The money was never good, as opposed to a chargeback that is overturned.
    has_bounced: bool = False

    def is_news_to(self, notice_id: int) -> bool:
        """Whether that notice was written without it, so that it counts toward what the notice asks."""
        return self.last_notice_id is None or notice_id <= self.last_notice_id


@dataclass
class Outage:
    """The crew's own record of a time that a premises was off."""

    account_id: int
    cut_off_id: int
    off_at: datetime
    on_at: datetime | None = None

    def covers(self, day: date) -> bool:
        """Whether the power was off as that day ended."""
        return self.off_at.date() <= day and (self.on_at is None or day < self.on_at.date())


@dataclass
class Protection:
    name: str
    first_date: date
    last_date: date

    def covers(self, day: date) -> bool:
        # Customers act in the evening, after the crew's round.
        return self.first_date < day <= self.last_date


@dataclass(frozen=True)
class Sample:
    """The amount due on each channel at one moment. None means that the channel gave none."""

    day: date
    about: str
    amounts: dict[str, Decimal | None]


@dataclass
class Diary:
    name: str
    temper: Temper
    # A follower repeats its twin's payments, so it does not answer for obeying its own notices.
    is_follower: bool
    account_ids: list[int] = field(default_factory=list)
    obedient_from: date | None = None
    payments: list[Paid] = field(default_factory=list)
    mistakes: list[Mistake] = field(default_factory=list)
    protections: list[Protection] = field(default_factory=list)
    # Each street that they have lived in, from its first day.
    homes: list[tuple[date, str]] = field(default_factory=list)
    # By the id of each of their accounts: every outage at its premises, whoever it was for.
    outages: dict[int, list[Outage]] = field(default_factory=dict)
    # Whether outside services can fail them.
    can_be_failed: bool = False
    # By the id of each notice that really reached them by email or text: the day that it did.
    arrivals: dict[int, date] = field(default_factory=dict)
    # The days on which they began a debit from a bank account that they never verified.
    unverified_dates: set[date] = field(default_factory=set)
    # When they told us to stop, and the day of each text that was handed to the carrier.
    stop_date: date | None = None
    text_dates: list[date] = field(default_factory=list)
    samples: list[Sample] = field(default_factory=list)
    # By the id of each closed account: what the API showed on the last day.
    last_shown: dict[int, dict[str, Any]] = field(default_factory=dict)
    crashes: list[tuple[date, str]] = field(default_factory=list)
    story: list[tuple[datetime, str]] = field(default_factory=list)

    def paid_toward(self, account_id: int, notice_id: int, through: date) -> list[Paid]:
        """Good payments that the notice did not allow for."""
        return [
            paid
            for paid in self.payments
            if paid.account_id == account_id
            and paid.is_news_to(notice_id)
            and paid.paid_date <= through
            and not paid.has_bounced
        ]

    def had_open(self, day: date, *slips: Slip) -> bool:
        return any(each.slip in slips and each.first_date <= day <= each.fixed_date for each in self.mistakes)


def total(payments: list[Paid]) -> Decimal:
    return sum((paid.amount for paid in payments), Decimal(0))
