"""What staff do about a wrong price: supersede it, decide how to put the bills right, and retry what failed."""

from datetime import date

from django.db import transaction

from accounts.audit.models import record
from accounts.figures import count
from accounts.logins.models import User
from accounts.refusals import Refusal
from billing.rating.schedules import Schedule
from billing.repricing.batches import plan_batches, plan_batches_of
from billing.repricing.models import LONGEST_REASON, Repricing
from billing.repricing.reports import failures_of
from billing.repricing.tasks import dispatch, start_settling
from billing.tariffs.models import TariffVersion
from billing.tariffs.superseding import add_superseding_version

Stage = Repricing.Stage


@transaction.atomic
def supersede(old: TariffVersion, version: Schedule, by: User, reason: str, today: date) -> Repricing:
    """New bills use the version at once. Those already issued wait for a decision, which one survey informs.

    A repricing that is still undecided is taken over, so that customers are put right once for all of it.
    """
    row = add_superseding_version(old, version, by, _as_sentence(reason), today)
    repricing = Repricing(first_edition=row.edition, edition=row.edition, reason=row.reason)
    undecided = Repricing.objects.filter(stage__in=(Stage.SURVEYING, Stage.UNDECIDED))
    for earlier in undecided.select_for_update(no_key=True):
        earlier.stage = Stage.TAKEN_OVER
        earlier.save(update_fields=["stage"])
        repricing.first_edition = earlier.first_edition
        repricing.reason = _both(earlier.reason, row.reason)
    repricing.save()
    plan_batches(repricing)
    dispatch(repricing)
    return repricing


@transaction.atomic
def decide(repricing: Repricing, remedy: str, by: User, today: date, reason: str = "") -> Repricing:
    """`reason` replaces the one that customers would read."""
    repricing = _locked(repricing)
    if repricing.stage != Stage.UNDECIDED:
        raise Refusal("not_undecided", f"{repricing} is not waiting for a decision: {_stage_of(repricing)}.")
    repricing.reason = _as_sentence(reason or repricing.reason)
    repricing.decided_by = by
    repricing.decided_date = today
    record(None, by, f"Decided {repricing}: {Repricing.Remedy(remedy).label}", repricing.reason)
    start_settling(repricing, remedy)
    return repricing


def can_try_again(repricing: Repricing) -> bool:
    return repricing.has_report and failures_of(repricing).exists()


@transaction.atomic
def try_again(repricing: Repricing, by: User) -> Repricing:
    """Survey or settle the accounts that could not be priced."""
    repricing = _locked(repricing)
    if not can_try_again(repricing):
        raise Refusal("nothing_failed", f"{repricing} has no account to try again now.")
    failures = failures_of(repricing)
    account_ids = list(failures.values_list("account", flat=True))
    failures.delete()
    repricing.stage = Stage.SETTLING if repricing.is_decided else Stage.SURVEYING
    repricing.save(update_fields=["stage"])
    record(None, by, f"Tried {count(len(account_ids), 'account')} of {repricing} again")
    plan_batches_of(repricing, [[pk] for pk in account_ids])
    dispatch(repricing)
    return repricing


def _locked(repricing: Repricing) -> Repricing:
    return Repricing.objects.select_for_update(no_key=True).get(pk=repricing.pk)


def _stage_of(repricing: Repricing) -> str:
    return repricing.get_stage_display().lower()


def _as_sentence(reason: str) -> str:
    """Other sentences follow it on a bill."""
    reason = reason.strip()
    if not reason:
        raise Refusal("no_reason", "Give a reason that customers can read.")
    return reason if reason.endswith((".", "!", "?")) or len(reason) == LONGEST_REASON else f"{reason}."


def _both(earlier: str, later: str) -> str:
    if later in earlier:
        return earlier
    both = f"{earlier} {later}"
    return both if len(both) <= LONGEST_REASON else later
