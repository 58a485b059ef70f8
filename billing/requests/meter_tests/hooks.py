"""A bill whose use allows for a failed meter test says so."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date

from django.utils.translation import gettext as _

from accounts.customers.models import Meter
from accounts.lookups import Among
from accounts.sentences import say, together
from accounts.usage.accuracy import Inaccuracy, inaccuracies_of
from billing import hooks
from billing.bills.corrections import NEW_READINGS
from billing.bills.drafting import Draft
from billing.requests.meter_tests.wording import finding

# The key, in a bill's details, of the tests that it allows for and their days.
_ALLOWED_FOR = "meter_tests"


@hooks.register
class FailedMeters(hooks.Hooks):
    def add_to_bills(self, drafts: Sequence[Draft], today: date) -> None:
        premises_ids = {draft.account.premises_id for draft in drafts}
        meters = list(Meter.objects.filter(Among("premises", premises_ids), has_failed_a_test=True))
        by_premises: defaultdict[int, list[Inaccuracy]] = defaultdict(list)
        for inaccuracies in inaccuracies_of(meters).values():
            by_premises[inaccuracies[0].test.meter.premises_id].extend(inaccuracies)
        for draft in drafts:
            _explain(draft, by_premises[draft.account.premises_id])


def _explain(draft: Draft, at_premises: list[Inaccuracy]) -> None:
    allowed_for = []
    for test, all_days in at_premises:
        days = all_days.overlap(draft.rated.period)
        if days and (draft.rated.facts.sells_gross or not test.meter.is_production):
            allowed_for.append(Inaccuracy(test, days))
    draft.remarks += map(_remark, allowed_for)
    if allowed_for:
        draft.details[_ALLOWED_FOR] = " ".join(f"{test.pk}:{days.start}:{days.end}" for test, days in allowed_for)

    old = draft.replaces
    if old is None or draft.correction_reason != NEW_READINGS:
        return
    if _ALLOWED_FOR not in old.details and allowed_for:
        draft.correction_reason = _("The meter failed a test, so we have corrected the use that it measured.")
    elif old.details.get(_ALLOWED_FOR) != draft.details.get(_ALLOWED_FOR):
        draft.correction_reason = _("The last bill for these days rested on a meter test result that no longer holds.")


def _remark(inaccuracy: Inaccuracy) -> str:
    test, days = inaccuracy
    divisor = 1 + test.error_percent / 100
    working = say(
        _("So for %(days)s, this bill is for what that meter measured, divided by %(divisor)s."),
        days=days,
        divisor=f"{divisor.normalize():f}",
    )
    return together([finding(test), working])
