"""What staff record of their dealings with the Commission."""

from datetime import date

from django.db import transaction

from accounts.audit.models import record
from accounts.logins.models import User
from accounts.periods import spell
from accounts.refusals import Refusal
from billing import hooks
from billing.tariffs.library import terms_on
from programs.older_adult.models import CommissionNotice


@transaction.atomic
def record_call(notice: CommissionNotice, called_date: date, spoke_to: str, by: User, today: date) -> None:
    account = notice.account.lock()
    notice = account.commission_notices.get(pk=notice.pk)
    if not notice.awaits_call:
        raise Refusal("no_call_needed", "This notice is not waiting for a call.")
    if not notice.letter.notice_date <= called_date <= today:
        raise Refusal("bad_date", f"The day of the call must be from {spell(notice.letter.notice_date)} to today.")
    notice.called_date = called_date
    notice.save()
    record(account, by, f"Called the Commission on {spell(called_date)}", f"Spoke to {spoke_to}")
    hooks.reconsider(account, today)


@transaction.atomic
def extend(notice: CommissionNotice, by: User, reason: str, today: date) -> None:
    account = notice.account.lock()
    notice = account.commission_notices.get(pk=notice.pk)
    if notice.is_extended:
        return
    notice.is_extended = True
    notice.extended_date = today
    notice.extension_days = terms_on(today).commission_extension_days
    notice.save()
    record(account, by, "Gave the Commission more time", reason)
    hooks.reconsider(account, today)
