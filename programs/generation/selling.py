"""Selling as a qualifying facility, and the test that firm energy must pass."""

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.figures import dollars
from accounts.notices.compose import Message, notify
from accounts.periods import Period
from accounts.quantities import in_percent
from accounts.sentences import say
from accounts.usage.production import produced
from accounts.usage.readings import kwh
from accounts.usage.store import account_readings
from billing.bills.drafting import Draft, Extra
from billing.hooks import rows_of
from billing.ledger.balances import deferred_under
from billing.ledger.models import Kind
from billing.ledger.posting import post_one
from billing.rating.book import Book
from billing.rating.facts import Facts
from billing.rating.lines import ZERO, Line, cents
from billing.tariffs.library import current_book
from programs.generation.models import PurchaseAgreement


def _in_force(periods: Mapping[ServiceAccount, Period]) -> dict[ServiceAccount, PurchaseAgreement]:
    by_id, found = {account.pk: account for account in periods}, {}
    for each in rows_of(PurchaseAgreement, periods):
        if each.status != PurchaseAgreement.Status.PERMITTED or each.option == PurchaseAgreement.Option.NET_BILLING:
            continue
        account = by_id[each.account_id]
        if each.start_date and each.start_date <= account.terms_date(periods[account]) < (each.end_date or date.max):
            found[account] = each
    return found


def add_facts(periods: Mapping[ServiceAccount, Period], facts: dict[ServiceAccount, Facts]) -> None:
    for account, agreement in _in_force(periods).items():
        facts[account] = facts[account].but(qf=agreement.option, sells_gross=agreement.sells_gross)


def capacity_factor(agreement: PurchaseAgreement, days: Period) -> Decimal:
    """In percent."""
    account, (opens, closes) = agreement.account, days.instants
    sold = produced(account, days) if agreement.sells_gross else account_readings(account, days).received
    return kwh(sold.total_wh) * 3600 * 100 / (agreement.capacity_kw * (closes - opens))


class _Verdict(NamedTuple):
    remark: str
    # What is still to be repaid for the year, or given back.
    change: Decimal
    plan: str

    @property
    def description(self) -> str:
        what = "Firm energy not supplied: the difference from the non-firm price"
        return f"{what}, given back" if self.change < 0 else what


def judge_firm_supply(drafts: Sequence[Draft]) -> None:
    """Once the summer or the agreement is over, and again whenever one of that year's bills is corrected."""
    firm = {draft.account: draft for draft in drafts if draft.rated.facts.qf == "firm"}
    for account, agreement in _in_force({each: draft.rated.period for each, draft in firm.items()}).items():
        draft = firm[account]
        verdict = _judge(agreement, account, draft.rated.tariff.book, draft.rated.period, draft.rated.lines)
        if verdict is None:
            continue
        draft.remarks.append(verdict.remark)
        if verdict.change:
            draft.extras.append(Extra(Kind.ADJUSTMENT, "firm", verdict.description, verdict.change, verdict.plan))


def judge_at_closing(account: ServiceAccount, today: date) -> None:
    """For a stop that was entered after the last bill, which was therefore not judged as a final one."""
    final = account.bills.standing().filter(end_date=account.service.end).first()
    if final is None or final.facts.qf != "firm":
        return
    agreement = _in_force({account: final.period}).get(account)
    if agreement is None:
        return
    verdict = _judge(agreement, account, current_book(), final.period, final.lines)
    if verdict is None or not verdict.change or account.ledger.filter(plan=verdict.plan).exists():
        return
    post_one(
        account,
        today,
        kind=Kind.ADJUSTMENT,
        source=verdict.plan,
        plan=verdict.plan,
        description=verdict.description,
        amount=verdict.change,
    )
    record(account, None, f"Charged back {dollars(verdict.change)} of the firm price", verdict.remark)
    subject = say(_("You repay %(repayment)s of the price for firm energy"), repayment=verdict.change)
    notify(account, Message("generation", subject, [verdict.remark], account.url("payments")), today)


def _judge(
    agreement: PurchaseAgreement, account: ServiceAccount, book: Book, period: Period, lines: list[Line]
) -> _Verdict | None:
    """Judge the year, from October, that this bill is in. None if it is not over, or there is nothing to judge."""
    assert agreement.start_date
    year = period.start.year + (period.start.month >= 10)
    summer = _summer_of(year)
    since = max(agreement.start_date, _summer_of(year - 1).end)
    billed = account.bills.standing().filter(
        start_date__gte=since, start_date__lt=min(summer.end, agreement.end_date or date.max)
    )
    bills = {bill.period: bill.lines for bill in billed} | {period: lines}
    end = max(each.end for each in bills)
    is_over = end >= summer.end or end in (account.move_out_date, agreement.end_date)
    if not is_over:
        return None

    summer_days = summer.overlap(Period(since, end))
    if summer_days:
        percent = capacity_factor(agreement, summer_days)
        needed = book.item("QF", "capacity_factor", period.billing_month).known_price
        told = _("Your summer capacity factor was %(capacity_factor)s. Firm energy needs %(factor_needed)s.")
        remark = say(told, capacity_factor=in_percent(round(percent, 1)), factor_needed=in_percent(needed))
        was_firm = percent >= needed
    elif has_sold_firm_in_a_summer(account, before=end):
        return None
    else:
        remark = _("Your agreement ended before a summer could show that your energy was firm.")
        was_firm = False

    owed = ZERO if was_firm else sum((_premium(book, *bill) for bill in bills.items()), ZERO)
    plan = f"firm:{agreement.pk}:{year}"
    return _Verdict(remark, change=owed + deferred_under(account.pk, plan), plan=plan)


def has_sold_firm_in_a_summer(account: ServiceAccount, before: date) -> bool:
    """Whether its capacity factor has been put to the test by that day."""
    firm = account.purchase_agreements.filter(
        option=PurchaseAgreement.Option.FIRM, status=PurchaseAgreement.Status.PERMITTED
    )
    for agreement in firm:
        assert agreement.start_date
        term = Period(agreement.start_date, min(agreement.end_date or before, before))
        if any(term.overlap(_summer_of(year)) for year in range(term.start.year, term.end.year + 1)):
            return True
    return False


def _summer_of(year: int) -> Period:
    """Sheet 50-1: the on-peak season is June through September."""
    return Period(date(year, 6, 1), date(year, 10, 1))


def leaving_costs(agreement: PurchaseAgreement, end_date: date) -> list[str]:
    """What to tell a seller whose agreement would end on that day."""
    is_firm = agreement.option == PurchaseAgreement.Option.FIRM and agreement.start_date is not None
    if not is_firm or has_sold_firm_in_a_summer(agreement.account, before=end_date):
        return []
    return [_("If you leave before a summer has tested your firm energy, you repay what it earned over non-firm.")]


def _premium(book: Book, period: Period, lines: list[Line]) -> Decimal:
    non_firm = book.item("QF", "non_firm", period.billing_month).known_price
    return sum((-line.amount - cents(line.quantity * non_firm) for line in lines if line.code == "qf_purchase"), ZERO)
