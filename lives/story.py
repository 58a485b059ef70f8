"""One life told in full: what was done, written and posted, day by day."""

from datetime import datetime
from operator import itemgetter

from django.utils import timezone

from accounts.notices.models import Notice
from billing.ledger.models import LedgerEntry
from lives.household import Household
from lives.judge import rows
from lives.life import Life


def story_of(life: Life) -> list[str]:
    lines = [str(life.script)]
    for household in life.households:
        lines += ["", f"== {household.diary.name}{', who leads' if household is life.leader else ''}"]
        moments = sorted([*household.diary.story, *_postings(household), *_notices(household)], key=itemgetter(0))
        lines += [f"{timezone.localtime(at):%Y-%m-%d %a %H}h  {text}" for at, text in moments]
        found = rows.Rows(household.diary.account_ids)
        for table in (found.accounts, found.marks, found.cut_offs, found.agreements, found.deposits, found.disputes):
            lines += [_plainly(row) for row in table]
    for comparison in life.comparisons:
        lines += ["", f"{comparison.day} with mistakes: {_plainly(comparison.mistaken)}"]
        lines.append(f"{comparison.day} its twin:      {_plainly(comparison.true)}")
    return lines


def _plainly(row: object) -> str:
    values = {name: " ".join(map(str, each)) if isinstance(each, tuple) else each for name, each in vars(row).items()}
    return f"{type(row).__name__}: {', '.join(f'{name} {value}' for name, value in values.items())}"


def _postings(household: Household) -> list[tuple[datetime, str]]:
    moments = []
    for position, account in enumerate(household.accounts, 1):
        balance = 0
        for entry in LedgerEntry.objects.filter(account=account).order_by("pk"):
            balance += entry.amount
            due = f", due {entry.due_date}" if entry.due_date else ""
            text = f"  ledger {position}: {entry.amount} {entry.kind}, {entry.description}{due} = {balance}"
            moments.append((entry.posted_at, text))
    return moments


def _notices(household: Household) -> list[tuple[datetime, str]]:
    moments = []
    for notice in Notice.objects.filter(account__in=household.accounts).order_by("pk"):
        position = household.diary.account_ids.index(notice.account_id) + 1
        how = f"{notice.channel}, mailed {notice.sent_date}" if notice.channel == "letter" else notice.channel
        text = f"  {notice.kind} {position} ({how}): {notice.subject} | {' '.join(notice.paragraphs)}"
        # No delivery fails here, so the time of the first attempt is the time of writing.
        moments.append((notice.next_attempt_at, text))
    return moments
