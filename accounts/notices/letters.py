"""Notices that go by post: staff print them in batches and record the day each batch was mailed."""

from collections.abc import Callable
from datetime import date, datetime, time

from django.conf import settings
from django.db import transaction
from django.db.models import F, Q, QuerySet

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.logins.models import User
from accounts.notices.models import LetterBatch, Notice
from accounts.paper import Paper
from accounts.periods import CENTRAL, spell
from accounts.refusals import Refusal

LETTERS_IN_A_BATCH = 500
_UNPRINTED = Q(channel=Notice.Channel.LETTER, status=Notice.Status.WAITING, batch=None)
_TO_THE_PREMISES = Q(address__startswith=F("account__premises__street"))
# Each may add pages to a letter. Billing adds the bill to one that stands in for a bill's email.
enclosures: list[Callable[[Paper, Notice], None]] = []


def ready_to_print(today: date) -> QuerySet[Notice]:
    """A letter to a home waits until the customer's service starts there, because someone else may still live in it."""
    return Notice.objects.filter(_UNPRINTED).exclude(_TO_THE_PREMISES & Q(account__move_in_date__gt=today))


def waiting_for_the_start(account: ServiceAccount) -> QuerySet[Notice]:
    """Such a letter has its start date as its `next_attempt_at`, which is later than the day it was written."""
    return account.notices.filter(_UNPRINTED, _TO_THE_PREMISES, notice_date__lt=F("next_attempt_at__date"))


@transaction.atomic
def batch_waiting_letters(by: User | None, today: date) -> LetterBatch:
    ready = ready_to_print(today).select_for_update(of=["self"]).order_by("pk")
    ids = list(ready.values_list("pk", flat=True)[:LETTERS_IN_A_BATCH])
    if not ids:
        raise Refusal("no_letters", "No letters are waiting to be printed.")
    batch = LetterBatch.objects.create(printed_date=today)
    Notice.objects.filter(pk__in=ids).update(batch=batch)
    record(None, by, f"Gathered {len(ids)} letters into batch {batch.pk}")
    return batch


@transaction.atomic
def record_mailing(batch: LetterBatch, mailed_date: date, by: User | None, today: date) -> None:
    batch = LetterBatch.objects.select_for_update().get(pk=batch.pk)
    if batch.mailed_date:
        raise Refusal("already_mailed", f"This batch was recorded as mailed on {spell(batch.mailed_date)}.")
    if not batch.printed_date <= mailed_date <= today:
        raise Refusal("bad_date", f"The mailing date must be from {spell(batch.printed_date)} to today.")
    batch.mailed_date = mailed_date
    batch.save()
    batch.letters.update(status=Notice.Status.SENT, sent_at=datetime.combine(mailed_date, time(12), CENTRAL))
    record(None, by, f"Recorded letter batch {batch.pk} as mailed on {spell(mailed_date)}")


def batch_pdf(batch: LetterBatch) -> bytes:
    paper = Paper(str(batch))
    for letter in batch.letters.select_related("account").order_by("pk"):
        paper.start_letter(letter.recipient, letter.address, [spell(letter.notice_date), f"Account {letter.account}"])
        paper.heading(letter.subject)
        for paragraph in letter.paragraphs:
            paper.paragraph(paragraph)
        if letter.link:
            paper.paragraph(f"Online: {settings.SITE_URL}{letter.link}")
        paper.paragraph(f"Questions? Call us at {settings.UTILITY['phone']}.")
        for enclose in enclosures:
            enclose(paper, letter)
    return paper.finish()
