"""What the home page says about an account."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from accounts.customers.access import is_of_use_to
from accounts.customers.models import ServiceAccount
from accounts.customers.rights import HOLDERS_RIGHTS, Rights
from accounts.notices.addresses import explain, needing_repair
from accounts.prepared import prepared
from accounts.refusals import Refusal
from billing import hooks
from billing.agreements.agreeing import may_agree
from billing.autopay.drafting import limit_on_anothers_method
from billing.autopay.models import AutopayDraft
from billing.bills.past import PastBill
from billing.comparisons.comparison import Compared, cheaper_rate
from billing.cutoffs.outlook import Outlook, outlook, without_medical_facts
from billing.enrollment.eligibility import Choices
from billing.ledger.balances import standing
from billing.ledger.statement import statement_of
from billing.tariffs.library import current_book
from billing.usage.history import UsageHistory
from billing.usage.projection import Projection, project


@prepared
def _draft_dates(account_id: int) -> QuerySet[AutopayDraft, tuple[date]]:
    return AutopayDraft.objects.filter(account=account_id, is_done=False).values_list("draft_date")


class NextBill(NamedTuple):
    """What the next bill is likely to ask for, where that is not simply its period's charges."""

    amount: Decimal
    # What is added to the projected charges, or taken off them, each with its description.
    extras: list[tuple[str, Decimal]]


class Overview:
    def __init__(self, account: ServiceAccount, today: date, rights: Rights = HOLDERS_RIGHTS) -> None:
        book = current_book()
        self.account = account
        self.rights = rights
        self.statement = statement_of(account, today)
        self.standing = standing(account, today)
        self.history = UsageHistory(book, account, today)
        self.today = today
        try:
            self.choices: Choices | None = Choices(book, account, today)
        except Refusal:
            self.choices = None

    @property
    def latest_bill(self) -> PastBill | None:
        return next(iter(self.history.bills), None)

    @cached_property
    def cut_off(self) -> Outlook | None:
        whole = outlook(self.account, self.today)
        if whole is None:
            return None
        shown = whole if self.rights.sees_medical else without_medical_facts(whole)
        return replace(shown, ways=self._with_links_of_use(shown.ways))

    @cached_property
    def alerts(self) -> list[hooks.Alert]:
        alerts = hooks.alerts(self.account, self.today)
        if not self.rights.sees_medical:
            alerts = [alert for alert in alerts if alert.kind not in hooks.MEDICAL_ALERTS]
        if self.rights.is_holder:
            alerts += self._dead_addresses()
        return self._with_links_of_use(alerts)

    def _with_links_of_use(self, alerts: list[hooks.Alert]) -> list[hooks.Alert]:
        return [
            each if is_of_use_to(self.rights, each.link) else each._replace(link="", link_text="") for each in alerts
        ]

    def _dead_addresses(self) -> Iterator[hooks.Alert]:
        for dead in needing_repair(self.account):
            text = explain(dead, self.account)
            yield hooks.Alert("warning", text, self.account.url("profile"), _("Fix this"), hooks.AlertKind.DEAD_ADDRESS)

    @cached_property
    def card(self) -> hooks.Card | None:
        return hooks.home_card(self.account, self.today)

    @cached_property
    def draft_date(self) -> date | None:
        return min((day for (day,) in _draft_dates(self.account.pk)), default=None)

    @cached_property
    def draft_limit(self) -> Decimal | None:
        return limit_on_anothers_method(self.account, self.today) if self.draft_date else None

    @cached_property
    def projection(self) -> Projection | None:
        return project(self.history)

    @cached_property
    def next_bill(self) -> NextBill | None:
        """A prepaid account has none. What is owed already is in the statement, and is not counted again."""
        if self.projection is None or self.statement.is_prepaid:
            return None
        charges = self.projection.projected_total
        concerned = hooks.concerned_with(self.account)
        extras = [extra for each in concerned for extra in each.next_bill_extras(self.account, charges)]
        return NextBill(amount=charges + sum(amount for _, amount in extras), extras=extras)

    @cached_property
    def may_agree(self) -> bool:
        return self.rights.may_pay and may_agree(self.account, self.today)

    @cached_property
    def cheaper_rate(self) -> Compared | None:
        if not self.choices or self.choices.hold or self.choices.pending:
            return None
        try:
            return cheaper_rate(self.choices)
        except Refusal:
            return None  # The Rates page says what is missing. It is no reason to lose the home page.
