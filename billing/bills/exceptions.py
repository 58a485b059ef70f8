"""The list of periods that staff need to look at."""

from collections.abc import Collection, Sequence
from datetime import date

from accounts.customers.models import ServiceAccount
from accounts.lookups import Among
from accounts.refusals import Refusal
from billing.bills.drafting import Draft
from billing.bills.models import Bill, BillingException
from billing.bills.plausibility import HELD, IMPLAUSIBLE, Implausible


def open_exception(account: ServiceAccount, start_date: date, refusal: Refusal, today: date) -> None:
    held_bill = refusal.bill.model_dump(mode="json") if isinstance(refusal, Implausible) else None
    found = {"code": refusal.code, "problem": refusal.message, "held_bill": held_bill}
    BillingException.objects.update_or_create(
        account=account,
        start_date=start_date,
        closed_date=None,
        defaults=found,
        create_defaults=found | {"opened_date": today},
    )


def held_since(account: ServiceAccount) -> date | None:
    """The first day of the earliest bill that is held as implausible. No reading from then on has been believed."""
    held = account.billing_exceptions.filter(code=IMPLAUSIBLE, closed_date=None)
    return held.order_by("start_date").values_list("start_date", flat=True).first()


def close_exceptions(bills: Sequence[Bill], today: date) -> None:
    _close({(bill.account_id, bill.start_date) for bill in bills}, today)


def close_exceptions_of_drafts(drafts: Sequence[Draft], today: date) -> None:
    """Close those that issuing these drafts answers, and mark each draft that had waited for a decision."""
    answered = {(draft.account.pk, draft.rated.period.start) for draft in drafts}
    for draft in drafts:
        if draft.replaces and draft.replaces.end_date != draft.rated.period.end:
            # A late dial read has moved the next period's start, so no bill will ever begin on that day.
            answered.add((draft.account.pk, draft.replaces.end_date))
    held = {(row.account_id, row.start_date) for row in _close(answered, today) if row.code in HELD}
    for draft in drafts:
        draft.was_held = (draft.account.pk, draft.rated.period.start) in held


def close_exceptions_after_service(account: ServiceAccount, today: date) -> None:
    """A move-out that is dated in the past can leave a period with nobody to bill."""
    account.billing_exceptions.filter(closed_date=None, start_date__gte=account.service.end).update(closed_date=today)


def _close(starts: Collection[tuple[int, date]], today: date) -> list[BillingException]:
    """`starts` has each period's account id and first day."""
    still_open = BillingException.objects.filter(Among("account", (pk for pk, _ in starts)), closed_date=None)
    closing = [row for row in still_open if (row.account_id, row.start_date) in starts]
    if closing:
        BillingException.objects.filter(pk__in=[row.pk for row in closing]).update(closed_date=today)
    return closing
