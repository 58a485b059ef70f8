"""Who a life is about, and what is in store for them. It depends only on the seed and the life's number."""

from dataclasses import dataclass
from enum import StrEnum
from random import Random

from lives.diary import Slip, Temper, Trouble
from lives.run import Run

# The lengths of these cycles share no factor, so that a few dozen lives have some of everything, and a few
# thousand have every combination.
TEMPERS = (
    *(Temper.OBEDIENT, Temper.NOTICE, Temper.OBEDIENT, Temper.FINAL_NOTICE, Temper.OBEDIENT, Temper.DOWN_PAYMENT),
    *(Temper.NEVER, Temper.OBEDIENT, Temper.WHEN_CUT_OFF, Temper.OBEDIENT, Temper.OBEDIENT),
)
METHODS = ("card", "bank", "autopay", "check", "cash", "card", "paper")
CHOICES = (
    *("amp", "dispute", "medical", "agreement", "gect", "bounce", "powerpay", "extension", "aid"),
    *("non-standard-meter", "older-adult", "generation", "bounce", "third-party", "lighting", "deposit", "agreement"),
)
MOVES = ("move", "", "stop", "", "called off", "", "", "move", "", "called off", "", "", "")
TROUBLES = tuple(Trouble)
BUSINESS_ONE_IN = 19
# Nothing new begins so near the end, so that each mistake is put right in time to be judged.
QUIET_DAYS = 75


class Twin(StrEnum):
    NONE = "no twin"
    # The customer obeys what the account with the mistakes is told, and the twin is paid the same.
    FOLLOWS = "the twin follows"
    # The customer pays by the true figures, and the account with the mistakes is paid the same.
    LEADS = "the twin leads"


TWINS = (Twin.LEADS, Twin.NONE, Twin.FOLLOWS, Twin.NONE, Twin.LEADS)


@dataclass(frozen=True)
class Script:
    number: int
    temper: Temper
    method: str
    # A customer with no login and no email knows only what comes by post.
    is_online: bool
    is_paperless: bool
    # They take their figures from "bills", from "every notice" or from "the portal".
    goes_by: str
    size: str
    watts: int
    read_day: int
    # The crew cuts them off at the pole, so that the meter falls silent.
    is_cut_at_pole: bool
    twin: Twin
    # Days are counted from the start of the shard.
    move_in_day: int
    choices: list[tuple[int, str]]
    slips: list[tuple[int, Slip]]
    # Only a life with no twin meets the failures of outside services. They would not strike two twins alike.
    trouble: Trouble | None
    trouble_day: int


def script_of(run: Run, number: int) -> Script:
    dice = run.dice("script", number)
    is_eventful = number % run.eventful_one_in == 0
    turn = run.dice("turn").randrange(10_000) + (number // run.eventful_one_in if is_eventful else number)
    temper = TEMPERS[turn % len(TEMPERS)] if is_eventful else Temper.OBEDIENT
    method = METHODS[turn % len(METHODS)]
    if method == "autopay" and temper != Temper.OBEDIENT:
        method = "bank"
    size = "home"
    if turn % BUSINESS_ONE_IN == 0:
        size = "plant" if turn % 2 else "shop"
    if size == "plant" and method == "paper":
        method = "check"
    is_online = method != "paper"
    has_twin = TWINS[turn % len(TWINS)] != Twin.NONE
    last_day = run.days - QUIET_DAYS
    slips = list(Slip)
    first_slip = turn // len(TWINS) * 3 + turn % len(TWINS)
    slip_days = sorted(dice.sample(range(35, last_day), 3 if is_eventful else 2))
    choices = _choices(turn, size, last_day, dice, how_many=4 if is_eventful else 1)
    return Script(
        number=number,
        temper=temper,
        method=method if is_online else dice.choice(("check", "cash")),
        is_online=is_online,
        is_paperless=is_online and dice.random() < 0.7,
        goes_by=dice.choice(("bills", "bills", "every notice", "the portal")) if is_online else "bills",
        size=size,
        watts={"home": dice.randint(300, 2200), "shop": 3000, "plant": 1_200_000}[size],
        read_day=dice.randint(1, 28),
        is_cut_at_pole=dice.random() < 0.4,
        twin=TWINS[turn % len(TWINS)],
        move_in_day=dice.randrange(10),
        choices=choices if is_online else [(dice.randrange(35, last_day), "bounce")],
        slips=[(day, slips[(first_slip + 7 * index) % len(slips)]) for index, day in enumerate(slip_days)],
        trouble=TROUBLES[turn // len(TWINS) % len(TROUBLES)] if is_online and not has_twin else None,
        trouble_day=run.dice("trouble", number).randrange(12, last_day // 2),
    )


def _choices(turn: int, size: str, last_day: int, dice: Random, how_many: int) -> list[tuple[int, str]]:
    if size == "plant":
        return [(12, "curtailment"), (dice.randrange(35, last_day), "dispute")]
    names = [CHOICES[turn % len(CHOICES)], CHOICES[(turn * 3 + 5) % len(CHOICES)], *dice.sample(CHOICES, 2)]
    choices = [(dice.randrange(12, last_day - 20), name) for name in names[:how_many]]
    move = MOVES[turn % len(MOVES)]
    if move and size == "home":
        choices.append((dice.randrange(last_day * 2 // 3, last_day), move))
    return sorted(choices)
