"""Surveying and settling accounts a batch at a time, so that one bad account stops no other."""

from collections.abc import Sequence
from datetime import date, datetime

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from accounts.customers.models import ServiceAccount
from accounts.refusals import Refusal
from accounts.remembering import only_reading
from billing.bills.models import BillRecheck
from billing.isolation import isolated
from billing.rating.book import Book
from billing.repricing.changes import Change, bill_changes, bills_behind, fee_changes
from billing.repricing.models import RepricedCharge, Repricing, RepricingBatch
from billing.repricing.reports import report_row
from billing.repricing.settling import note_as_settled, settle_account
from billing.tariffs.library import current_book

ACCOUNTS_IN_A_BATCH = 100

Stage = Repricing.Stage


def plan_batches(repricing: Repricing) -> None:
    """Every account is in one, since one that has no bill yet may be getting its first at the old prices."""
    ids = list(ServiceAccount.objects.order_by("pk").values_list("pk", flat=True))
    groups = [ids[offset : offset + ACCOUNTS_IN_A_BATCH] for offset in range(0, len(ids), ACCOUNTS_IN_A_BATCH)]
    plan_batches_of(repricing, groups)


def plan_batches_of(repricing: Repricing, groups: Sequence[Sequence[int]]) -> None:
    """Each group is a run of account ids with no other account among them."""
    RepricingBatch.objects.bulk_create(
        RepricingBatch(
            repricing=repricing,
            stage=repricing.stage,
            first_account_id=group[0],
            last_account_id=group[-1],
            size=len(group),
        )
        for group in groups
    )


def is_kept_waiting(repricing: Repricing) -> bool:
    """While an earlier one is putting accounts right, a survey would count its differences too."""
    return Repricing.objects.filter(stage=Stage.SETTLING, edition__lt=repricing.edition).exists()


def work_batch(batch: RepricingBatch, now: datetime) -> None:
    repricing = batch.repricing
    if batch.finished_at or batch.stage != repricing.stage:
        return
    if batch.stage == Stage.SURVEYING:
        _wait_for_bills_being_issued(batch)
    with transaction.atomic():
        unfinished = RepricingBatch.objects.filter(pk=batch.pk, finished_at=None)
        if not unfinished.select_for_update(skip_locked=True).exists():
            return
        book = current_book().at_edition(repricing.edition)
        work = _survey if batch.stage == Stage.SURVEYING else _settle
        RepricedCharge.objects.bulk_create(work(book, batch, timezone.localdate(now)))
        unfinished.update(finished_at=now)


def _accounts(batch: RepricingBatch, among: QuerySet[ServiceAccount]) -> list[ServiceAccount]:
    own = among.filter(pk__range=(batch.first_account_id, batch.last_account_id))
    return list(own.prefetch_related("settled_edition"))


@transaction.atomic
def _wait_for_bills_being_issued(batch: RepricingBatch) -> None:
    """Whoever is billing at the old prices holds the account's lock. A survey need not keep it."""
    _accounts(batch, ServiceAccount.objects.locked())


def _survey(book: Book, batch: RepricingBatch, today: date) -> list[RepricedCharge]:
    rows = []

    def fail(account: ServiceAccount, refusal: Refusal) -> None:
        rows.append(_failure(batch.repricing, account, refusal))

    accounts = _accounts(batch, ServiceAccount.objects.whole())
    for changes in isolated(accounts, lambda some: _changes(book, some, today), fail):
        rows += [report_row(batch.repricing, change, RepricedCharge.Outcome.FOUND) for change in changes]
    return rows


def _settle(book: Book, batch: RepricingBatch, today: date) -> list[RepricedCharge]:
    """It goes by the accounts as they are now, since bills may have been corrected after the survey."""
    repricing = batch.repricing
    accounts = _accounts(batch, ServiceAccount.objects.locked())
    rows = []

    def fail(account: ServiceAccount, refusal: Refusal) -> None:
        rows.append(_failure(repricing, account, refusal))

    def settle(alone: Sequence[ServiceAccount]) -> list[RepricedCharge]:
        return settle_account(book, repricing, alone[0], today)

    # 1. Find those that need it, all together. One that fails here is tried alone, and is reported if it fails again.
    touched = set(BillRecheck.objects.filter(bill__account__in=accounts).values_list("bill__account", flat=True))
    found = isolated(accounts, lambda some: _changes(book, some, today), lambda account, _: touched.add(account.pk))
    touched |= {change.account.pk for changes in found for change in changes}

    # 2. The others' bills come out the same, but a later correction of them must use the new prices.
    note_as_settled([account for account in accounts if account.pk not in touched], book.edition)

    for account in accounts:
        if account.pk in touched:
            for own_rows in isolated([account], settle, fail):
                rows += own_rows
    return rows


@only_reading()
def _changes(book: Book, accounts: Sequence[ServiceAccount], today: date) -> list[Change]:
    return [*bill_changes(book, bills_behind(book, accounts), today), *fee_changes(book, accounts)]


def _failure(repricing: Repricing, account: ServiceAccount, refusal: Refusal) -> RepricedCharge:
    return RepricedCharge(
        repricing=repricing,
        stage=repricing.stage,
        account=account,
        description=refusal.message,
        outcome=RepricedCharge.Outcome.FAILED,
    )
