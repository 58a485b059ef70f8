"""One life under way: a household, the twin that it may have, and what it means to do."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from random import Random

from lives.diary import Slip, Trouble
from lives.household import Household
from lives.judge.twins import Comparison
from lives.run import DAY
from lives.script import Script, Twin
from lives.town import Town
from lives.wording import Part, Told

# An intention that cannot be acted on for this long is dropped.
PATIENCE = 50 * DAY


@dataclass(frozen=True)
class Demand:
    """What a notice or page asked for. Each part has the day on which the customer means to pay it."""

    notice_id: int
    asked_date: date
    source: str
    parts: list[Part]


@dataclass(frozen=True)
class Intention:
    first_date: date
    # It gives False while its moment has not come.
    act: Callable[[], bool]


@dataclass(eq=False)
class Life:
    town: Town
    script: Script
    # Mistakes happen to this one only.
    household: Household
    twin: Household | None = None
    inbox: list[Told] = field(default_factory=list)
    # By the account's position, and by whether it threatens a cut-off.
    demands: dict[tuple[int, bool], Demand] = field(default_factory=dict)
    intentions: list[Intention] = field(default_factory=list)
    is_prepaid: bool = False
    has_left: bool = False
    # We have told them that autopay has ended, so they pay by hand.
    pays_by_hand: bool = False
    # What will befall the next payment.
    next_payment_slip: Slip | None = None
    next_payment_bounces: bool = False
    comparisons: list[Comparison] = field(default_factory=list)
    compared_date: date = date.min
    # The portal let one twin do something and not the other, so they are no longer alike.
    have_parted: bool = False
    # Lives that this one has brought about, such as the next tenant's.
    successors: list["Life"] = field(default_factory=list)

    @property
    def leader(self) -> Household:
        """The one whose notices the customer reads."""
        return self.twin if self.twin and self.script.twin == Twin.LEADS else self.household

    @property
    def households(self) -> list[Household]:
        return [self.household, self.twin] if self.twin else [self.household]

    @property
    def has_open_mistake(self) -> bool:
        return any(self.town.today <= mistake.fixed_date for mistake in self.household.diary.mistakes)

    @property
    def trouble(self) -> Trouble | None:
        """Their script's, once its day has come."""
        has_begun = self.town.today >= self.town.conditions.days[self.script.trouble_day]
        return self.script.trouble if has_begun else None

    def dice(self, *purpose: object) -> Random:
        return self.town.run.dice(self.script.number, self.town.today, *purpose)

    def note(self, event: str, detail: object = "") -> None:
        self.town.note(self.leader.diary, event, detail)

    def intend(self, days: int, act: Callable[[], bool]) -> None:
        self.intentions.append(Intention(self.town.today + DAY * days, act))

    def act_on_intentions(self) -> None:
        today = self.town.today
        for intention in [each for each in self.intentions if each.first_date <= today]:
            self.intentions.remove(intention)
            if not intention.act() and today < intention.first_date + PATIENCE:
                self.intentions.append(intention)

    def both(self, event: str, act: Callable[[Household], str | None]) -> bool:
        """Do the same in each household. `act` gives the code of any refusal. Tells whether the leader's was done."""
        refusals = {household: act(household) for household in self.households}
        for household, refusal in refusals.items():
            if refusal:
                self.town.note(household.diary, "refused: a choice", f"({event}: {refusal})")
            else:
                self.town.note(household.diary, event)
        if len({bool(refusal) for refusal in refusals.values()}) > 1:
            self.have_parted = True
        return not refusals[self.leader]
