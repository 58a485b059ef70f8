"""The list of periods that staff need to look at."""

from collections.abc import Sequence
from datetime import date

from accounts.customers.models import ServiceAccount
from accounts.lookups import Among
from accounts.refusals import Refusal
from billing.bills.models import Bill, BillingException
from billing.bills.plausibility import Implausible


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


def close_exceptions(bills: Sequence[Bill], today: date) -> None:
    billed = {(bill.account_id, bill.start_date) for bill in bills}
    still_open = BillingException.objects.filter(Among("account", (pk for pk, _ in billed)), closed_date=None)
    if closing := [row.pk for row in still_open if (row.account_id, row.start_date) in billed]:
        BillingException.objects.filter(pk__in=closing).update(closed_date=today)
