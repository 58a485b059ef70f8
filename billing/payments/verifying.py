from django.utils.translation import gettext as _

from accounts.sentences import say

# Stripe's own limit.
_DAYS_TO_VERIFY = 10


def small_deposit_in_words() -> str:
    told = _(
        "A small deposit from Stripe, our payment service, will show in your bank account in one or two business days. "
        "You then have %(days_to_verify)s days to enter its code or amounts online."
    )
    return say(told, days_to_verify=_DAYS_TO_VERIFY)
