"""What a meter test found, in words for the customer."""

from decimal import Decimal

from django.utils.translation import gettext as _

from accounts.customers.models import ServiceAccount
from accounts.figures import number
from accounts.sentences import Quantity, Unit, say, together
from accounts.usage.accuracy import MeterTest
from billing.bills.back_billing import has_back_billing_rights
from billing.tariffs.library import terms_on


def result_in_words(test: MeterTest, account: ServiceAccount) -> str:
    if not test.has_failed:
        told = _("The meter was off by %(meter_error)s, which is within the limit.")
        return say(told, meter_error=_percent(test.error_percent))
    if not test.corrects_readings:
        stopped = _("That is too little to work from, so we will estimate your use and send corrected bills.")
        return together([finding(test), stopped])

    since_date = max(test.start_date, account.billing_start_date or account.move_in_date)
    if test.error_percent > 0:
        told = _("We are correcting your bills from %(since_date)s, and will credit all that you were overcharged.")
        return together([finding(test), say(told, since_date=since_date)])
    sentences = [finding(test), say(_("We are correcting your bills from %(since_date)s."), since_date=since_date)]
    if has_back_billing_rights(account):
        limit = _(
            "Unless the meter was tampered with, we charge for no more than the last %(months)s months. "
            "You can take as many months to pay as the error ran."
        )
        sentences.append(say(limit, months=terms_on(test.recorded_date).back_billing_months))
    return together(sentences)


def finding(test: MeterTest) -> str:
    if test.error_percent > 0:
        told = _("A test on %(tested_date)s found that meter %(meter)s was running %(meter_error)s fast.")
    else:
        told = _("A test on %(tested_date)s found that meter %(meter)s was running %(meter_error)s slow.")
    return say(told, tested_date=test.tested_date, meter=test.meter, meter_error=_percent(abs(test.error_percent)))


def _percent(percent: Decimal) -> Quantity:
    return Quantity(percent, Unit.PERCENT, f"{number(percent)}%")
