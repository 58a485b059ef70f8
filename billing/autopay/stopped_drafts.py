"""A holder who was counting on a draft gets time to pay when someone else stops it."""

from datetime import date, timedelta

from django.db.models import Q

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.logins.models import User
from billing.ledger.models import Postponement
from billing.ledger.postponing import date_now, postpone
from billing.payments.models import Payment

TIME_TO_PAY = timedelta(days=10)


def give_time_to_pay(account: ServiceAccount, by: User | None, today: date) -> None:
    """Call it before the drafts are marked as done. The caller reconsiders the account and tells the holder."""
    last_day = today + TIME_TO_PAY
    has_not_gone = Q(is_done=False) | Q(payment__status=Payment.Status.QUEUED)
    drafts = list(account.autopay_drafts.filter(has_not_gone, was_excused=False, draft_date__lt=last_day))
    account.autopay_drafts.filter(pk__in=[draft.pk for draft in drafts]).update(was_excused=True)
    postponements = list(account.postponements.all())
    # A draft that has been made keeps its date when the due date moves.
    due_dates = {
        date_now(draft.draft_date, draft.draft_date, postponements) if draft.is_done else draft.draft_date
        for draft in drafts
    }
    for due_date in sorted(due_dates):
        if due_date < last_day and account.remainders.filter(due_date=due_date, amount__gt=0).exists():
            # We said that we would make this draft and did not, so it does not use up the customer's own extension.
            reason = Postponement.Reason.DRAFT_STOPPED
            postpone(account, from_date=due_date, to_date=last_day, reason=reason, by=by, today=today)
            record(account, by, f"Gave until {last_day}, because the draft of {due_date} was stopped")
