"""What superseded prices have done to a bill that still stands. `billing.repricing` writes what is read here."""

from decimal import Decimal
from typing import NamedTuple

from django.utils.translation import gettext as _

from accounts.sentences import say, together
from billing.bills.models import Bill
from billing.rating.lines import ZERO


class Carried(NamedTuple):
    """The price differences that were put on later bills, in place of correcting this one."""

    amount: Decimal = ZERO
    # The further part that was too old to bill.
    forgiven: Decimal = ZERO


def carried_for(bill: Bill) -> Carried:
    differences = bill.price_differences.all()
    return Carried(
        amount=sum((each.amount for each in differences), ZERO),
        forgiven=sum((each.forgiven for each in differences), ZERO),
    )


def settled_edition(bill: Bill) -> int:
    """The edition of the tariff book at whose prices its period has been charged, once differences are counted."""
    settled = getattr(bill.account, "settled_edition", None)
    return max(bill.edition, settled.edition if settled else 0)


def price_difference_notes(bill: Bill) -> list[str]:
    notes = []
    for difference in bill.price_differences.all():
        if difference.amount > 0:
            told = _("A price on this bill has since been replaced, so on %(posted_date)s we charged %(charge)s more.")
        elif difference.amount < 0:
            told = _("A price on this bill has since been replaced, so on %(posted_date)s we credited you %(credit)s.")
        else:
            continue
        said = say(told, posted_date=difference.posted_date, charge=difference.amount, credit=-difference.amount)
        notes.append(together([said, difference.reason]))
    return notes
