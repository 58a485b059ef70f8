from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _

from accounts.customers.models import ServiceAccount
from accounts.logins.models import User
from accounts.periods import Period
from accounts.refusals import Refusal
from accounts.sentences import say, together
from billing import hooks
from billing.bills.drafting import Draft
from billing.bills.models import Bill
from billing.chores import Chore
from billing.rating.facts import Facts
from programs.base import Program, register
from programs.gect import charging, watching, wording
from programs.gect.actions import AddBlocks, Change, ChangeBlocks, Join, Leave, Move, Stay, Switch
from programs.gect.delinquency import take_back_wrong_ends
from programs.gect.details import GreenEnergyDetailsSerializer
from programs.gect.eligibility import customer_barriers, is_business
from programs.gect.joining import update_reservations
from programs.gect.models import GreenPool, GreenSubscription
from programs.gect.moving import move_subscriptions, return_if_called_off
from programs.gect.options import SLUG, Option
from programs.gect.prices import price_today
from programs.gect.status import status_of, warning
from programs.gect.usage import yearly_use_wh
from programs.standing import Status


@register
class GreenEnergyChoice(Program):
    slug, name, position = SLUG, "Green Energy Choice", 30
    summary = "Match some or all of your electricity with wind and solar certificates, retired in your name."
    actions = [Stay, Change, Join, AddBlocks, ChangeBlocks, Switch, Move, Leave]
    only_with = (GreenSubscription,)
    details_serializer = GreenEnergyDetailsSerializer

    def is_on(self, account: ServiceAccount, today: date) -> bool:
        return account.green_subscriptions.unended(today).exists()

    def barriers(self, account: ServiceAccount, today: date, *, by_staff: bool) -> Iterable[Refusal]:
        yield from customer_barriers(account, today)
        if not GreenPool.objects.exists():
            yield Refusal("unknown_pool", "It opens once our staff have entered the size of the wind and solar pool.")

    def effect(self, account: ServiceAccount, today: date) -> str:
        def monthly(option: Option, percent: int) -> Decimal:
            return price_today(account, option, today).monthly(percent, use_wh)

        use_wh = yearly_use_wh(account, today)
        flex = say(
            _(
                "%(basis)s. Matching all of it would add about %(monthly_cost_of_all)s a month before tax, and half "
                "of it %(monthly_cost_of_half)s."
            ),
            basis=wording.basis(account, today),
            monthly_cost_of_all=monthly(Option.A, 100),
            monthly_cost_of_half=monthly(Option.A, 50),
        )
        if not is_business(account):
            return flex
        ten_year = say(
            _("On a ten-year term all of it would be %(monthly_cost_c1)s, or %(monthly_cost_c2)s from new plants."),
            monthly_cost_c1=monthly(Option.C1, 100),
            monthly_cost_c2=monthly(Option.C2, 100),
        )
        return together([flex, ten_year])

    def status(self, account: ServiceAccount, today: date) -> Status | None:
        return status_of(account, today)

    def add_facts(self, periods: Mapping[ServiceAccount, Period], facts: dict[ServiceAccount, Facts]) -> None:
        charging.add_surcharges(periods, facts)

    def quote_settings(self) -> Mapping[str, Callable[[Facts, str], Facts]]:
        return {"gect_percent": charging.with_flex_from_text}

    def needs_corrected_bill(self, draft: Draft, change: Decimal) -> bool:
        """The yearly true-up refunds a share of what the bills' lines charged."""
        return draft.changes_lines(charging.CHARGE, charging.FUEL_CREDIT)

    def bills_issued(self, bills: Sequence[Bill], today: date) -> None:
        update_reservations([bill.account_id for bill in bills], today)

    def account_changed(self, account: ServiceAccount, today: date) -> None:
        if account.green_subscriptions.exists():
            watching.lift_warning_if_paid(account, today)
            take_back_wrong_ends(account, today)
            return_if_called_off(account, today)

    def alerts(self, account: ServiceAccount, today: date) -> Iterable[hooks.Alert]:
        if text := warning(account, today):
            yield hooks.Alert("warning", text, account.url("pay"), "Pay now", kind=hooks.AlertKind.GREEN_ENERGY)

    def moving_out(self, account: ServiceAccount, today: date) -> Iterable[str]:
        held = list(account.green_subscriptions.held(today))
        if any(not each.ending for each in held):
            yield (
                "Green Energy Choice ends with this account, at no charge. If you move your service with us, "
                "it moves too."
            )
        elif held:
            yield _("Green Energy Choice is already ending, and a move does not make it last any longer.")

    def moved(self, old: ServiceAccount, new: ServiceAccount, by: User, today: date) -> Iterable[str]:
        try:
            if move := move_subscriptions(old, new, by, today):
                yield move.in_words
        except Refusal as refusal:
            yield together([_("Green Energy Choice could not move."), refusal.message])

    def chores(self) -> Iterable[Chore]:
        return watching.chores()
