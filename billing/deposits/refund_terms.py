"""When a deposit comes back, in words. `rules.has_earned_it_back` is the test itself."""

from decimal import Decimal

from django.utils.translation import gettext as _

from accounts.figures import whole_dollars
from accounts.sentences import Quantity, Unit, say, together
from billing.deposits import rules
from billing.deposits.models import Deposit

_BILLS_ON_TIME = 10


def refund_terms(deposit: Deposit) -> str:
    if deposit.closed_date:
        return ""
    if rules.is_home(deposit.account):
        told = _(
            "It comes back by itself, with interest, after a year in which you paid at least "
            "%(bills_on_time)s of %(bills)s bills on time."
        )
        earned = say(told, bills_on_time=_BILLS_ON_TIME, bills=rules.BILLS_IN_A_YEAR)
    else:
        told = _(
            "If it is under %(largest_refunded)s it comes back by itself, with interest, after two years with "
            "no more than two late payments, once you have been here five years."
        )
        largest = Decimal(rules.LARGEST_REFUNDED_TO_A_BUSINESS)
        earned = say(told, largest_refunded=Quantity(largest, Unit.DOLLARS, whole_dollars(largest)))
    return together([earned, _("If you move out first, it goes toward your final bill.")])
