from collections.abc import Iterable
from typing import Any

from django import forms
from django.db import transaction

from accounts.customers.models import ServiceAccount
from accounts.periods import spell
from accounts.refusals import Refusal
from programs.base import Action
from programs.gect import changing, joining, leaving, moving, pools, wording
from programs.gect.dates import next_period_start
from programs.gect.eligibility import is_business, percent_of, require_open_to, taken
from programs.gect.models import GreenSubscription
from programs.gect.options import Option
from programs.gect.prices import own_price, price_today
from programs.gect.telling import tell

PERCENT_OPTIONS = [Option.A, Option.C1, Option.C2, Option.D]


def option_field(options: Iterable[Option]) -> forms.ChoiceField:
    choices = [(option.value, option.label) for option in options]
    return forms.ChoiceField(label="Option", choices=choices, required=False, widget=forms.RadioSelect)


def percent_field() -> forms.IntegerField:
    return forms.IntegerField(label="Percent of your use", min_value=1, max_value=100, help_text="From 1 to 100.")


def blocks_field() -> forms.IntegerField:
    return forms.IntegerField(label="Blocks a month", min_value=1, max_value=100_000, help_text="Each is 1,000 kWh.")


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
            return self.done("welcome", f"{subscription}, starts on {spell(subscription.start_date)}.")
        place = pools.place_in_line(subscription, self.today)
        return self.done(
            "you are on the waiting list", f"The pool is full. You are number {place} on the waiting list."
        )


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
            f"It replaces {subscription.kind.spell(subscription.amount)} on {spell(start_date)}, on the same term.",
        ]
        if changing.uses_the_years_change(subscription, self.today):
            told.append(f"This is your one change for {self.today.year}.")
        if subscription.kind.is_ten_year and subscription.is_in_first_term(start_date):
            told.append("Once it has begun, it cannot be lowered during the term.")
        return told

    def perform(self) -> str:
        subscription = self.chosen()
        start_date = changing.change(subscription, self.amount(), self.today)
        return self.done("your change", f"From {spell(start_date)} you have {subscription}.")


class Change(Changing):
    slug, title = "change", "Change the percentage"
    option = option_field(PERCENT_OPTIONS)
    percent = percent_field()

    def candidates(self) -> list[GreenSubscription]:
        return list(self.account.green_subscriptions.admitted(self.today).exclude(option=Option.B))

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
            f"This new agreement replaces option C2 on {spell(start_date)}.",
            wording.cost(self.account, price, self.candidates()[0].amount, self.today),
            *wording.commitment(Option.D, start_date),
        ]

    def perform(self) -> str:
        start_date = changing.switch_to_plus(self.chosen(), self.today)
        return self.done("your switch", f"You are on {Option.D.label} from {spell(start_date)}.")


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
            str(moving.check_move(self.account, self.destination(), self.today)),
            "Those dates allow for a month's notice. Your amounts, terms and locked prices stay as they are.",
        ]

    def submit(self, reason: str = "") -> str:
        # Both accounts are locked together, in the order that batches use, before `submit` locks the one.
        with transaction.atomic():
            list(ServiceAccount.objects.locked().filter(pk__in=[self.account.pk, self.destination().pk]))
            return super().submit(reason)

    def perform(self) -> str:
        return str(moving.move_subscriptions(self.account, self.destination(), self.by, self.today))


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

    def way_out(self) -> leaving.Exit:
        return leaving.way_out(self.chosen(), self.today, early=self.cleaned_data["when"] == "now")

    def terms(self) -> list[str]:
        return wording.leaving(self.chosen(), self.way_out(), self.today)

    def perform(self) -> str:
        subscription, (ending, end_date), terms = self.chosen(), self.way_out(), self.terms()
        leaving.end(subscription, ending, end_date, self.today)
        if end_date == self.today:
            return self.done("you have withdrawn", f"{subscription}, is withdrawn. There is nothing to pay.")
        tell(self.account, "your subscription is ending", terms, self.today)
        return terms[0]
