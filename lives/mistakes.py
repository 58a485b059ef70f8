"""Things that go wrong on one account and not on its twin, and how each is put right."""

from datetime import date
from decimal import Decimal
from functools import partial

from billing.bills.models import Bill
from billing.disputes.disputing import close_dispute, open_dispute
from billing.disputes.models import Dispute
from billing.fees.charging import charge_service_fee
from billing.ledger.adjustments import adjust, cancel_entry
from billing.ledger.models import LedgerEntry
from lives import paying
from lives.diary import Mistake, Slip
from lives.life import Life
from lives.metering import send_readings
from lives.run import DAY
from lives.site import Fault, Site

# Some are a few cents' worth.
PERCENTS = {
    Slip.HIGH_READINGS: (101, 150, 300),
    Slip.LOW_READINGS: (99, 60, 20),
    Slip.LATE_READINGS: (None,),
    Slip.DISPUTED_READINGS: (250,),
}
# A mistake is put right at least this long before the end.
DAYS_TO_SETTLE = 8


def make_mistake(life: Life, slip: Slip) -> bool:
    """Twins have one at a time, so that each can be compared once it is put right."""
    days_left = (life.town.last_day - life.town.today).days - DAYS_TO_SETTLE
    if life.has_left or days_left < 60:
        return True
    if life.twin and (life.has_open_mistake or life.next_payment_slip):
        return False
    if slip in (Slip.LATE_POSTING, Slip.CHARGEBACK):
        life.next_payment_slip = slip
        life.intend(min(40, days_left - 56), partial(_spare_next_payment, life))
        return True
    if slip in PERCENTS:
        return _spoil_readings(life, slip, days_left)
    if slip == Slip.DISPUTED_CHARGE:
        return _overcharge(life)
    return _post_wrongly(life, slip)


def _spare_next_payment(life: Life) -> bool:
    life.next_payment_slip = None
    return True


def _record(life: Life, slip: Slip, days: int, detail: object) -> None:
    today = life.town.today
    life.household.diary.mistakes.append(Mistake(slip, today, today + DAY * days))
    life.town.note(life.household.diary, f"mistake: {slip}", detail)


def _spoil_readings(life: Life, slip: Slip, days_left: int) -> bool:
    town = life.town
    site = life.household.site
    if site.fault or not site.meter.is_ami:
        return False
    dice = life.dice(slip)
    length = dice.choice((2, 12, 25))
    days_to_fix = length + dice.randint(10, 35)
    if slip == Slip.DISPUTED_READINGS:
        days_to_fix = 58
        town.later(dice.randint(33, 55), life.household.diary, partial(_dispute_readings, life, town.today))
    elif slip == Slip.LOW_READINGS and days_left > 230 and dice.random() < 0.3:
        days_to_fix = 230
        town.counts["mistake: found after six months"] += 1
    site.fault = Fault([town.today + DAY * offset for offset in range(length)], dice.choice(PERCENTS[slip]))
    _record(life, slip, days_to_fix, f"for {length} days, at {site.fault.percent or 0}%")
    town.later(days_to_fix, life.household.diary, partial(_correct_readings, life, site))
    return True


def _correct_readings(life: Life, site: Site) -> None:
    assert site.fault
    days = site.fault.days
    site.fault = None
    life.town.note(life.household.diary, "put right: readings")
    send_readings(life.town, [site], days)


def _dispute_readings(life: Life, first_date: date) -> None:
    bills = Bill.objects.standing().filter(account__in=life.household.accounts, disputes=None, total__gt=10)
    bill = bills.filter(start_date__lte=first_date, end_date__gt=first_date).first()
    if bill and not bill.account.disputes.filter(status="open").exists():
        dispute = _open(life, bill, round(bill.total / 2, 2))
        days_to_fix = (first_date - life.town.today).days + 58
        life.town.later(days_to_fix, life.household.diary, partial(_uphold, life, dispute, Decimal(0)))


def _overcharge(life: Life) -> bool:
    """A bill is too high. The twin is credited on the day of the bill, and the other only after a dispute."""
    town = life.town
    bill = life.household.account.bills.filter(issue_date=town.today, revision=0, total__gt=30).first()
    if not bill or bill.is_statement:
        return False
    dice = life.dice("overcharge")
    credit = dice.choice((bill.total, Decimal(20)))
    if life.twin:
        entry = life.twin.account.ledger.filter(kind="bill", bill__start_date=bill.start_date).first()
        if not entry:
            return False
        adjust(life.twin.account, -credit, "Overcharge", town.staff, "Seen at once", town.today, against=entry)
    days_to_open = dice.choice((3, 15, 25))
    days_to_answer = dice.randint(3, 25)
    _record(life, Slip.DISPUTED_CHARGE, days_to_open + days_to_answer, f"${credit}")
    town.later(days_to_open, life.household.diary, partial(_dispute_charge, life, bill, credit, days_to_answer))
    return True


def _dispute_charge(life: Life, bill: Bill, credit: Decimal, days_to_answer: int) -> None:
    if Bill.objects.standing().filter(pk=bill.pk, disputes=None).exists():
        dispute = _open(life, bill, credit)
        life.town.later(days_to_answer, life.household.diary, partial(_uphold, life, dispute, credit))
    else:
        life.have_parted = True


def _open(life: Life, bill: Bill, amount: Decimal) -> Dispute:
    household = life.household
    dispute = open_dispute(bill, amount, "It is too high.", household.user or life.town.staff, life.town.today)
    life.town.note(household.diary, "chose: to dispute a wrong bill", f"${amount}")
    if household is life.leader and household.user and paying.is_obedient(life) and life.script.method != "autopay":
        paying.look_at_portal(life, household.diary.account_ids.index(bill.account_id))
    return dispute


def _uphold(life: Life, dispute: Dispute, credit: Decimal) -> None:
    has_remedy = credit or Bill.objects.filter(replaces=dispute.bill_id).exists()
    status = "upheld" if has_remedy else "rejected"
    life.town.note(life.household.diary, f"staff: {status} a dispute")
    close_dispute(dispute, status, "We have looked into it.", life.town.staff, life.town.today, credit=credit)


def _post_wrongly(life: Life, slip: Slip) -> bool:
    town = life.town
    account = life.household.account
    dice = life.dice(slip)
    amount = Decimal(dice.choice(("0.04", "25.00", "140.00", "400.00")))
    if slip == Slip.WRONG_FEE:
        entry = charge_service_fee(account, "broken_seal", town.staff, "A broken seal", town.today)
    else:
        signed = amount if slip == Slip.WRONG_CHARGE else -amount
        entry = adjust(account, signed, "An adjustment", town.staff, "By hand", town.today)
    assert entry
    days = dice.randint(3, 60)
    _record(life, slip, days, f"${entry.amount}")
    town.later(days, life.household.diary, partial(_undo, life, entry))
    return True


def _undo(life: Life, entry: LedgerEntry) -> None:
    life.town.note(life.household.diary, "put right: a posting", f"${entry.amount}")
    cancel_entry(entry, life.town.staff, "It was meant for another account", life.town.today)
