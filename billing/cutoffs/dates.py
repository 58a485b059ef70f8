"""The first day on which a cut-off may happen."""

from collections.abc import Iterable
from datetime import date

from accounts.periods import DAY
from billing.business_days import add_business_days, business_day_from
from billing.cutoffs.amounts import demands_of
from billing.cutoffs.models import CutOff
from billing.hooks import Hold
from billing.ledger.models import PaymentDemand
from billing.tariffs.library import terms_on


def first_day_after(holds: Iterable[Hold], earliest: date) -> date:
    """Give the first business day from `earliest` on that none of the holds is known to cover."""
    return business_day_from(max([earliest, *(hold.last_date + DAY for hold in holds if hold.last_date)]))


def after_final_notice(sent_date: date) -> date:
    return add_business_days(business_day_from(sent_date), terms_on(sent_date).final_notice_business_days)


def final_notice(cut_off: CutOff, holds: Iterable[Hold]) -> PaymentDemand | None:
    """Find the latest final notice, unless a hold has since put the cut-off past the day that it named."""
    finals = [demand for demand in demands_of(cut_off) if demand.kind == PaymentDemand.Kind.FINAL_NOTICE]
    if not finals or not finals[-1].pay_by_date:
        return None
    named = finals[-1].pay_by_date + DAY
    return finals[-1] if first_day_after(holds, named) == business_day_from(named) else None


def sent_date(final: PaymentDemand) -> date | None:
    """A final notice counts from its accepted email or its mailed letter, whichever came first."""
    notices = [notice for notice in (final.notice, final.email_copy) if notice]
    return min((notice.sent_date for notice in notices if notice.sent_date), default=None)


def date_by_notices(cut_off: CutOff, holds: Iterable[Hold], today: date) -> date:
    """Allow for the first notice's wait, every day that we have named, and the holds."""
    named = [demand.pay_by_date + DAY for demand in demands_of(cut_off) if demand.pay_by_date]
    return first_day_after(holds, max([cut_off.earliest_date(today), *named]))


def earliest_date(cut_off: CutOff, holds: list[Hold], today: date) -> date:
    """A notice that has yet to go is taken to go today."""
    earliest = date_by_notices(cut_off, holds, today)
    if cut_off.is_prepaid:
        return earliest
    final = final_notice(cut_off, holds)
    went = sent_date(final) if final else None
    return max(earliest, after_final_notice(went or today))


def had_notice_by(cut_off: CutOff, day: date) -> bool:
    """Whether the first notice, and any final one, had gone in time for a cut-off on that day."""
    if not cut_off.mailed_date or day < cut_off.earliest_date(day):
        return False
    finals = [each for each in demands_of(cut_off) if each.kind == PaymentDemand.Kind.FINAL_NOTICE]
    if not finals:
        return True
    went = sent_date(finals[-1])
    return went is not None and after_final_notice(went) <= day
