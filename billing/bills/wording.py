"""What a bill says, the same on the page, in the PDF, in the email and in the API."""

from decimal import Decimal

from django.utils.translation import gettext as _

from accounts.figures import dollars, number, unit_price
from accounts.meters.registers import Shown
from accounts.periods import Month, spell
from accounts.quantities import in_kwh
from accounts.sentences import say, together
from accounts.usage.readings import kwh
from billing.bills.metering import MeterLine, Register
from billing.bills.models import Bill
from billing.bills.price_differences import price_difference_notes
from billing.ledger.postponing import date_now
from billing.rating.book import Book
from billing.rating.lines import DOLLARS, ZERO, Line
from billing.rating.schedules import PriceList, Rider

EXPLANATIONS = {
    "base": "A fixed charge for your meter, your connection and billing, whatever you use.",
    "energy": "The power plants and lines that make your electricity and bring it to you.",
    "demand": "The plants and lines that are kept ready for your busiest half-hour.",
    "standby": "Capacity that is kept ready for when your own generator is down.",
    "reactive": "Current that loads the lines and does no work, above the allowance. Capacitors can reduce it.",
    "minimum": "Your other charges came to less than the least that this service is billed for.",
    "lighting": "The fixture, its upkeep and its energy from dusk to dawn.",
    "facilities": "Rent for equipment beyond a normal installation.",
    "best_bill": "Your first year on this rate is guaranteed to cost no more than the earlier one.",
    "franchise_fee": "What your city charges the utility for the use of its streets.",
    "franchise_fee_excess": "The rest of your city's fee. State rules have us list the part above 2% by itself.",
    "sales_tax": "Tax on the electric charges and the franchise fee.",
}
GROUP_NAMES = {
    "base": "Base service charge",
    "energy": "Energy",
    "demand": "Demand",
    "standby": "Standby",
    "lighting": "Lights",
    "minimum": "Minimum bill",
    "facilities": "Facilities rental",
}


def working(line: Line) -> str:
    if line.unit == DOLLARS:
        return f"{dollars(line.quantity)} × {number(line.price * 100)}%"
    if line.unit == "bill":
        return ""
    plural = "s" if line.unit.islower() and line.quantity > 1 else ""
    return f"{number(line.quantity)} {line.unit}{plural} × {unit_price(line.price)}"


def meter_rows(bill: Bill) -> list[tuple[str, str, str]]:
    """For each of its meters and pairs of reads: the meter, the reads, and the energy."""
    return [(_meter_name(line), _reads(line), f"{number(kwh(line.wh))} kWh") for line in bill.meters]


def _meter_name(line: MeterLine) -> str:
    names = {
        Register.DELIVERED: _("Meter %(number)s"),
        Register.RECEIVED: _("Meter %(number)s, energy that you sent us"),
        Register.PRODUCED: _("Meter %(number)s, on your generator"),
    }
    return names[line.register] % {"number": line.number}


def _reads(line: MeterLine) -> str:
    if not line.multiplier:
        return "" if line.wh else _("It recorded no use in this period.")
    said = []
    if line.previous:
        said.append(_("Previous read: %(value)s on %(day)s.") % _shown(line.previous))
    if line.present:
        said.append(_("Present read: %(value)s on %(day)s.") % _shown(line.present))
    if line.is_rollover:
        said.append(_("The dials passed their last digit and began again at zero."))
    said.append(_("Multiplier: %(multiplier)s.") % {"multiplier": number(line.multiplier)})
    if line.is_share:
        said.append(_("The reads cover other days too, so this is the share of the days on this bill."))
    if line.is_adjusted:
        said.append(_("We have corrected the use that these reads give."))
    return " ".join(said)


def _shown(read: Shown) -> dict[str, str]:
    return {"value": f"{read.value:,}", "day": spell(read.day)}


def explanation(book: Book, month: Month, line: Line) -> str:
    version = book.version(line.code.partition("_")[0].upper(), month)
    return version.explanation if isinstance(version, Rider | PriceList) else EXPLANATIONS.get(line.code, "")


def what_to_pay(bill: Bill) -> str:
    statement = bill.statement
    if statement.is_prepaid:
        return together([_("This is not a bill."), *statement.sentences()])
    if not statement.amount_due:
        return together(statement.sentences())
    total = say(_("The amount due is %(amount_due)s."), amount_due=statement.amount_due)
    return together([total, *statement.sentences(), late_fee_note(bill)])


def late_fee_note(bill: Bill) -> str:
    if not (bill.late_fee and bill.statement.parts):
        return ""
    note = say(
        _("If none of it is paid by %(due_date)s, a late fee of %(fee)s makes it %(amount_due_if_late)s."),
        due_date=bill.late_fee_date,
        fee=bill.late_fee,
        amount_due_if_late=bill.amount_due_if_late,
    )
    if bill.statement.parts[0].due_date < bill.due_date and not bill.replaces:
        return together([note, _("The part that is due sooner can bring a late fee of its own.")])
    return note


def moved_date_note(bill: Bill) -> str:
    due_date = date_now(bill.due_date, bill.issue_date, bill.account.postponements.all())
    if due_date == bill.due_date or bill.replaced_by:
        return ""
    note = _("Since this bill was issued, its due date has moved from %(printed_due_date)s to %(due_date)s.")
    return say(note, printed_due_date=bill.due_date, due_date=due_date)


def estimate_note(bill: Bill) -> str:
    if not (bill.estimated_wh or bill.is_estimated):
        return ""
    if bill.is_estimated:
        told = _(
            "This is an estimated bill. Too many readings were missing, so %(estimated)s of the %(used)s is estimated "
            "from similar days. If the readings arrive, we will send a corrected bill."
        )
    else:
        told = _("%(estimated)s of the %(used)s is estimated, because the meter gave no exact reading for that time.")
    return say(told, estimated=in_kwh(bill.estimated_wh, 1), used=in_kwh(bill.delivered_wh, 1))


def correction_note(bill: Bill) -> str:
    if not (old := bill.replaces):
        return ""
    difference = bill.total - old.total
    if difference > 0:
        told = _("This replaces the bill of %(replaced_date)s for %(replaced_total)s, and is %(increase)s more.")
    elif difference < 0:
        told = _("This replaces the bill of %(replaced_date)s for %(replaced_total)s, and is %(decrease)s less.")
    else:
        told = _("This replaces the bill of %(replaced_date)s for %(replaced_total)s, and is the same amount.")
    figures = {
        "replaced_date": old.issue_date,
        "replaced_total": old.total,
        "increase": difference,
        "decrease": -difference,
    }
    return together([say(told, **figures), bill.correction_reason])


def notes(bill: Bill) -> list[str]:
    new = bill.replaced_by
    cancelled = (
        say(_("This bill was cancelled and replaced on %(replaced_date)s."), replaced_date=new.issue_date)
        if new
        else ""
    )
    since = [cancelled, moved_date_note(bill), *price_difference_notes(bill)]
    return [note for note in (*since, correction_note(bill), estimate_note(bill)) if note]


def sums(bill: Bill) -> list[tuple[str, Decimal]]:
    """From the period's charges to the amount due."""
    statement = bill.statement
    # A correction takes back the bill that it replaces, so what was late before it is no guide.
    past_due = ZERO if bill.replaces else bill.past_due
    not_late = bill.previous_balance - past_due
    earlier = [
        (_("Credit from before") if not_late < 0 else _("Unpaid from before"), not_late),
        (_("Past due from before"), past_due),
        *bill.effects,
    ]
    if statement.is_prepaid:
        label = _("Below zero by") if statement.balance > 0 else _("Your prepaid balance")
        last = (label, abs(statement.balance))
    else:
        earlier.append((_("In dispute"), -statement.disputed))
        earlier.append((_("Payment on its way"), -statement.on_its_way))
        last = (_("Amount due") if bill.amount_due >= 0 else _("Left in credit"), bill.amount_due)
    return [(_("Charges for this period"), bill.total), *bill.extras, *(row for row in earlier if row[1]), last]


def group_name(line: Line) -> str:
    """A name for all the lines that share this one's code."""
    return GROUP_NAMES.get(line.code, line.description.removesuffix(", lighting"))
