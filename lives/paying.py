"""What a customer decides to pay. They know only their notices, the portal's answers and their own payments."""

from datetime import date
from decimal import Decimal
from functools import partial

from lives import bank, processor, release
from lives.diary import Temper, total
from lives.life import Demand, Life
from lives.post import newest_notice_id
from lives.run import DAY
from lives.wording import BILLS, CHANGES, REPEATS, THREATS, Part, Told

THREATS_HEEDED = {
    Temper.OBEDIENT: THREATS,
    Temper.NOTICE: THREATS,
    Temper.DOWN_PAYMENT: THREATS,
    Temper.FINAL_NOTICE: ("cut_off_final", "disconnected"),
    Temper.WHEN_CUT_OFF: ("disconnected",),
    Temper.NEVER: (),
}


def read_and_pay(life: Life) -> None:
    notices = sorted(life.inbox, key=lambda notice: notice.id)
    life.inbox.clear()
    for notice in notices:
        _read(life, notice)
    for key, demand in list(life.demands.items()):
        _pay_what_is_due(life, key, demand)


def is_obedient(life: Life) -> bool:
    return life.leader.diary.obedient_from is not None


def _read(life: Life, notice: Told) -> None:
    index = life.leader.diary.account_ids.index(notice.account_id)
    if notice.kind == "cut_off_final" and life.script.trouble and life.script.temper == Temper.NEVER:
        processor.begin_unverified_debit(life, index)
    if notice.kind == "autopay_off":
        life.pays_by_hand = True
    if notice.kind in THREATS:
        if is_obedient(life) or notice.kind in THREATS_HEEDED[life.script.temper]:
            _heed_threat(life, index, notice)
    elif not is_obedient(life):
        return
    elif notice.kind == "powerpay_low":
        life.intend(0, partial(top_up, life, index))
    elif notice.kind in (*BILLS, *CHANGES) or (notice.kind in REPEATS and life.script.goes_by == "every notice"):
        _heed_statement(life, index, notice)


def _heed_statement(life: Life, index: int, notice: Told) -> None:
    has_autopay = life.script.method == "autopay" and index == 0 and not life.pays_by_hand
    if (
        has_autopay
        and notice.kind != "payment_failed"
        and not (notice.kind in BILLS and "autopay" not in notice.body.lower())
    ):
        return
    is_vague = notice.kind in CHANGES and not notice.parts
    if life.script.is_online and (is_vague or life.script.goes_by == "the portal"):
        look_at_portal(life, index)
    elif notice.parts or notice.kind in BILLS:
        _plan(life, (index, False), Demand(notice.id, notice.notice_date, notice.kind, notice.parts))


def _heed_threat(life: Life, index: int, notice: Told) -> None:
    parts = notice.parts
    source = notice.kind
    if life.script.temper == Temper.DOWN_PAYMENT and not is_obedient(life) and notice.down_payment and parts:
        parts = [Part(notice.down_payment, parts[0].due_date)]
        source = "an offer of a down payment"
    if life.is_prepaid:
        # What a notice asks lasts a day, so they follow it with a real top-up.
        life.intend(life.dice("top-up").randint(2, 5), partial(top_up, life, index))
    _plan(life, (index, True), Demand(notice.id, notice.notice_date, source, parts))


def look_at_portal(life: Life, index: int) -> None:
    household = life.leader
    if release.has_statement():
        shown = household.call("get", household.route("statement/", index))
        dated = [(part["amount"], part["due_date"]) for part in shown["parts"]]
        # Whatever is due and has no date ahead is due now.
        later = [(Decimal(amount), day) for amount, day in dated if day and day >= str(life.town.today)]
        now = Decimal(shown["amount_due"]) - sum(amount for amount, _ in later)
        if not shown["is_prepaid"]:
            now = min(now, Decimal(shown["past_due"]))
    else:
        shown = household.call("get", household.route("", index))
        now = Decimal(shown["past_due"])
        later = [(Decimal(shown["balance"]) - now, shown["due_date"])] if shown["due_date"] else []
    parts = [Part(now, None), *(Part(amount, date.fromisoformat(day)) for amount, day in later)]
    owed = [part for part in parts if part.amount > 0]
    _plan(life, (index, False), Demand(newest_notice_id(), life.town.today, "the portal", owed))


def _plan(life: Life, key: tuple[int, bool], demand: Demand) -> None:
    """A newer demand replaces an older one, and more often than not they leave it to the last day."""
    if key in life.demands and demand.notice_id < life.demands[key].notice_id:
        return
    today = life.town.today
    dice = life.dice("plan", key)
    days_early = dice.choice((0, 0, 0, 0, 1, 5, 18))
    days_off = dice.choice((0, 0, 1, 3)) if demand.source == "disconnected" else 0
    parts = []
    for part in demand.parts:
        pay_date = part.due_date - DAY * days_early if part.due_date else today + DAY * days_off
        parts.append(Part(part.amount, max(pay_date, today)))
    life.demands[key] = Demand(demand.notice_id, demand.asked_date, demand.source, parts)


def _pay_what_is_due(life: Life, key: tuple[int, bool], demand: Demand) -> None:
    today = life.town.today
    if not any(part.due_date == today for part in demand.parts):
        return
    index, is_threat = key
    diary = life.leader.diary
    asked = sum(part.amount for part in demand.parts if part.due_date and part.due_date <= today)
    paid = diary.paid_toward(diary.account_ids[index], demand.notice_id, today)
    if not is_threat:
        # A cut-off notice that follows a bill which they are obeying must be about some other debt.
        paid = [each for each in paid if not (each.is_for_threat and each.asked_date > demand.asked_date)]
    amount = asked - total(paid)
    if amount <= 0:
        return
    life.note(f"obeyed: {demand.source}", f"of {demand.asked_date}")
    bank.pay(life, index, amount, demand.asked_date, is_for_threat=is_threat)
    if demand.source == "an offer of a down payment" and life.script.is_online:
        life.intend(1, partial(_reform, life))


def _reform(life: Life) -> bool:
    """Once the portal shows their agreement, they obey every bill."""
    household = life.leader
    agreements = household.call("get", household.route("agreements/"))["results"]
    if not is_obedient(life) and any(agreement["status"] == "active" for agreement in agreements):
        household.diary.obedient_from = life.town.today
        life.note("customer: reformed by an agreement")
        look_at_portal(life, household.home)
    return True


def has_bill_to_pay(life: Life) -> bool:
    """Whether a part of their home's latest statement is still waiting for its day."""
    demand = life.demands.get((life.leader.home, False))
    return demand is not None and any(part.due_date and part.due_date > life.town.today for part in demand.parts)


def top_up(life: Life, index: int) -> bool:
    if life.is_prepaid:
        life.note("paid: a top-up")
        bank.pay(life, index, Decimal(30 + life.script.watts // 15), life.town.today)
    return True
