from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from django import forms
from django.db import transaction
from django.utils.translation import gettext as _

from accounts.customers.models import ServiceAccount
from accounts.quantities import in_kwh, with_prefix
from accounts.refusals import Refusal
from accounts.sentences import Quantity, Unit, say
from programs.base import Action
from programs.gect import changing, joining, leaving, moving, pools, wording
from programs.gect.dates import next_period_start
from programs.gect.eligibility import is_business, percent_left, percent_of, require_open_to, taken
from programs.gect.models import GreenSubscription
from programs.gect.options import BLOCK_WH, Option
from programs.gect.prices import own_price, price_today
from programs.gect.telling import tell
from programs.inputs import Choice, Input, Limit

PERCENT_OPTIONS = [Option.A, Option.C1, Option.C2, Option.D]


def option_field(options: Iterable[Option]) -> forms.ChoiceField:
    choices = [(option.value, option.label) for option in options]
    return forms.ChoiceField(label="Option", choices=choices, required=False, widget=forms.RadioSelect)


def percent_field() -> forms.IntegerField:
    return forms.IntegerField(label="Percent of your use", min_value=1, max_value=100, help_text="From 1 to 100.")


def blocks_field() -> forms.IntegerField:
    size = say("Each is %(block_size)s.", block_size=in_kwh(BLOCK_WH))
    return forms.IntegerField(label="Blocks a month", min_value=1, max_value=100_000, help_text=size)


def _narrow_percent(percent: Input, options: list[Choice]) -> None:
    """To the widest range that any of the options leaves."""
    limits = [limit for option in options for limit in option.limits]
    percent.minimum = min((limit.minimum or 1 for limit in limits), default=percent.minimum)
    percent.maximum = max((limit.maximum or 0 for limit in limits), default=percent.maximum)


class GreenAction(Action):
    is_previewed = True

    def done(self, subject: str, outcome: str) -> str:
        tell(self.account, subject, [outcome], self.today)
        return outcome


class Subscribing(GreenAction):
    is_joining = needs_consent = True

    def wanted(self) -> tuple[Option, int]:
        raise NotImplementedError

    def terms(self) -> list[str]:
        return wording.joining(joining.request(self.account, *self.wanted(), self.today), self.today)

    def perform(self) -> str:
        subscription = joining.join(self.account, *self.wanted(), self.today)
        if subscription.start_date:
            return self.done("welcome", joining.starting(subscription, subscription.start_date))
        told = _("The pool is full. You are number %(place_in_line)s on the waiting list.")
        place = pools.place_in_line(subscription, self.today)
        return self.done("you are on the waiting list", say(told, place_in_line=place))


class Join(Subscribing):
    slug, title = "join", "Subscribe"
    option = option_field(PERCENT_OPTIONS)
    percent = percent_field()

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.initial = {"option": Option.A}
        if not is_business(self.account):
            self.fields["option"].widget = forms.HiddenInput()

    def is_offered(self) -> bool:
        has = taken(self.account, self.today)
        return not has or (is_business(self.account) and percent_of(has) < 100)

    def inputs(self) -> dict[str, Input]:
        inputs = super().inputs()
        open_options = []
        for option in PERCENT_OPTIONS:
            with suppress(Refusal):
                open_options.append(self._choice(option))
        inputs["option"].choices = open_options
        inputs["option"].initial = open_options[0].value if open_options else None
        _narrow_percent(inputs["percent"], open_options)
        return inputs

    def _choice(self, option: Option) -> Choice:
        """It raises the refusal that asking for the least of this option would meet."""
        joining.request(self.account, option, amount=1, today=self.today)
        price = price_today(self.account, option, self.today)
        return Choice(
            value=option.value,
            label=option.label,
            help=say(_("It costs %(price)s."), price=price.in_words),
            limits=[Limit("percent", minimum=1, maximum=percent_left(self.account, option, self.today))],
        )

    def wanted(self) -> tuple[Option, int]:
        return Option(self.cleaned_data["option"] or Option.A), self.cleaned_data["percent"]


class AddBlocks(Subscribing):
    slug, title = "add-blocks", "Add blocks"
    blocks = blocks_field()

    def is_offered(self) -> bool:
        return all(each.option != Option.B for each in taken(self.account, self.today))

    def barrier(self) -> Refusal | None:
        try:
            require_open_to(self.account, Option.B, self.today)
        except Refusal as refusal:
            return refusal
        return super().barrier()

    def wanted(self) -> tuple[Option, int]:
        return Option.B, self.cleaned_data["blocks"]


class OnOneOption(GreenAction):
    """Asks which subscription only when there is more than one that it could mean."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if "option" in self.fields:
            options = [each.kind for each in self.candidates()]
            self.fields["option"] = option_field(options)
            if len(options) < 2:
                self.fields["option"].widget = forms.HiddenInput()

    def candidates(self) -> list[GreenSubscription]:
        raise NotImplementedError

    def is_offered(self) -> bool:
        return bool(self.candidates())

    def inputs(self) -> dict[str, Input]:
        inputs = super().inputs()
        if option := inputs.get("option"):
            option.is_required = len(option.choices) > 1
        return inputs

    def chosen(self) -> GreenSubscription:
        """Read afresh each time, so that `perform` has it as it stands under the lock."""
        found = [each for each in self.candidates() if self.cleaned_data.get("option") in (None, "", each.option)]
        if len(found) != 1:
            raise Refusal("which_option", "Choose which of your options you mean.")
        return found[0]


class Changing(OnOneOption):
    needs_consent = True

    def amount(self) -> int:
        raise NotImplementedError

    def terms(self) -> list[str]:
        subscription, amount = self.chosen(), self.amount()
        start_date = changing.check_change(subscription, amount, self.today)
        told = [
            wording.cost(self.account, own_price(subscription, self.today), amount, self.today),
            say(
                _("It replaces %(amount)s on %(start_date)s, on the same term."),
                amount=with_prefix("old", subscription.kind.spell(subscription.amount)),
                start_date=start_date,
            ),
        ]
        if changing.uses_the_years_change(subscription, self.today):
            year = Quantity(self.today.year, Unit.COUNT, str(self.today.year))
            told.append(say(_("This is your one change for %(year)s."), year=year))
        if subscription.kind.is_ten_year and subscription.is_in_first_term(start_date):
            told.append("Once it has begun, it cannot be lowered during the term.")
        return told

    def perform(self) -> str:
        subscription = self.chosen()
        start_date = changing.change(subscription, self.amount(), self.today)
        told = _("From %(start_date)s you have %(subscription)s.")
        return self.done("your change", say(told, start_date=start_date, subscription=subscription.in_words))


class Change(Changing):
    slug, title = "change", "Change the percentage"
    option = option_field(PERCENT_OPTIONS)
    percent = percent_field()

    def candidates(self) -> list[GreenSubscription]:
        return list(self.account.green_subscriptions.admitted(self.today).exclude(option=Option.B))

    def inputs(self) -> dict[str, Input]:
        inputs = super().inputs()
        options = []
        for subscription in self.candidates():
            least, most = changing.percent_range(subscription, self.today)
            limit = Limit("percent", minimum=least, maximum=most)
            options.append(Choice(subscription.option, subscription.kind.label, limits=[limit]))
        inputs["option"].choices = options
        _narrow_percent(inputs["percent"], options)
        return inputs

    def amount(self) -> int:
        return int(self.cleaned_data["percent"])


class ChangeBlocks(Changing):
    slug, title = "change-blocks", "Change the blocks"
    blocks = blocks_field()

    def candidates(self) -> list[GreenSubscription]:
        return list(self.account.green_subscriptions.admitted(self.today).filter(option=Option.B))

    def amount(self) -> int:
        return int(self.cleaned_data["blocks"])


class Switch(OnOneOption):
    slug, title = "switch", "Switch from C2 to Plus"
    needs_consent, is_previewed = True, False

    def candidates(self) -> list[GreenSubscription]:
        return list(self.account.green_subscriptions.admitted(self.today).filter(option=Option.C2))

    def barrier(self) -> Refusal | None:
        try:
            for subscription in self.candidates():
                changing.check_switch(subscription, self.today)
                price_today(self.account, Option.D, self.today)
        except Refusal as refusal:
            return refusal
        return super().barrier()

    def terms(self) -> list[str]:
        start_date, price = next_period_start(self.account, self.today), price_today(self.account, Option.D, self.today)
        return [
            say(_("This new agreement replaces option C2 on %(start_date)s."), start_date=start_date),
            wording.cost(self.account, price, self.candidates()[0].amount, self.today),
            *wording.commitment(Option.D, start_date),
        ]

    def perform(self) -> str:
        start_date = changing.switch_to_plus(self.chosen(), self.today)
        told = _("You are on %(option)s from %(start_date)s.")
        return self.done("your switch", say(told, option=Option.D.label, start_date=start_date))


class Move(GreenAction):
    slug, title = "move", "Move to another account"
    needs_consent = True
    to_account = forms.ChoiceField(label="Move it to", widget=forms.RadioSelect)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        accounts = moving.destinations(self.account, self.today)
        self.accounts = {each.number: each for each in accounts if self.by_staff or each.owner == self.by}
        choices = [(number, f"{each.premises.street} ({number})") for number, each in self.accounts.items()]
        self.fields["to_account"] = forms.ChoiceField(label="Move it to", choices=choices, widget=forms.RadioSelect)

    def is_offered(self) -> bool:
        return bool(self.accounts) and self.account.green_subscriptions.held(self.today).exists()

    def destination(self) -> ServiceAccount:
        return self.accounts[self.cleaned_data["to_account"]]

    def terms(self) -> list[str]:
        return [
            moving.check_move(self.account, self.destination(), self.today).in_words,
            "Those dates allow for a month's notice. Your amounts, terms and locked prices stay as they are.",
        ]

    def submit(self, reason: str = "") -> str:
        # Both accounts are locked together, in the order that batches use, before `submit` locks the one.
        with transaction.atomic():
            list(ServiceAccount.objects.locked().filter(pk__in=[self.account.pk, self.destination().pk]))
            return super().submit(reason)

    def perform(self) -> str:
        move = moving.move_subscriptions(self.account, self.destination(), self.by, self.today)
        assert move
        return move.in_words


class Stay(GreenAction):
    slug, title = "stay", "Take back your notice"
    is_previewed = False

    def is_offered(self) -> bool:
        return self.account.green_subscriptions.held(self.today).filter(ending__in=leaving.BY_CHOICE).exists()

    def terms(self) -> list[str]:
        return ["Everything that you asked to end carries on, on the same terms."]

    def perform(self) -> str:
        leaving.stay(self.account, self.today)
        return self.done("you are staying", "Your subscription carries on.")


class Leave(OnOneOption):
    slug, title = "leave", "Leave"
    option = option_field(list(Option))
    when = forms.ChoiceField(
        choices=[("term", "At the end of the term, with 30 days' notice"), ("now", "When this billing period ends")],
        initial="term",
        required=False,
        widget=forms.RadioSelect,
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if not any(each.has_begun(self.today) for each in self.candidates()):
            self.fields["when"].widget = forms.HiddenInput()

    def candidates(self) -> list[GreenSubscription]:
        return list(self.account.green_subscriptions.held(self.today))

    def inputs(self) -> dict[str, Input]:
        inputs = super().inputs()
        when = inputs["when"]
        when.choices = [choice for choice in when.choices if self._can_end_any(early=choice.value == "now")]
        when.initial = when.choices[0].value if when.choices else None
        return inputs

    def _can_end_any(self, *, early: bool) -> bool:
        for subscription in self.candidates():
            with suppress(Refusal):
                leaving.way_out(subscription, self.today, early=early)
                return True
        return False

    def way_out(self) -> leaving.Exit:
        return leaving.way_out(self.chosen(), self.today, early=self.cleaned_data["when"] == "now")

    def terms(self) -> list[str]:
        return wording.leaving(self.chosen(), self.way_out(), self.today)

    def perform(self) -> str:
        subscription, (ending, end_date), terms = self.chosen(), self.way_out(), self.terms()
        leaving.end(subscription, ending, end_date, self.today)
        if end_date == self.today:
            told = _("%(subscription)s, is withdrawn. There is nothing to pay.")
            return self.done("you have withdrawn", say(told, subscription=subscription.in_words))
        tell(self.account, "your subscription is ending", terms, self.today)
        return terms[0]
