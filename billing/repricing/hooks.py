"""Showing price differences on the next bill, and allowing for them when their own bill is corrected after all."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _

from accounts import bulk
from accounts.lookups import Among
from accounts.sentences import say, together
from billing import hooks
from billing.bills.drafting import Draft, Extra
from billing.bills.models import Bill
from billing.ledger.models import Kind
from billing.rating.lines import ZERO
from billing.repricing.models import PriceDifference


def listed(parts: Iterable[tuple[str, Decimal]]) -> str:
    """Say what each part of a price difference is for."""
    each = [
        say(
            _("%(what)s, %(charge)s more") if amount > 0 else _("%(what)s, %(credit)s back"),
            what=what,
            charge=amount,
            credit=-amount,
        )
        for what, amount in parts
    ]
    return say(_("The price difference, with any tax, is for %(parts)s."), parts=together(each, "; "))


def _not_yet_shown(account_ids: Iterable[int]) -> list[PriceDifference]:
    return list(PriceDifference.objects.filter(Among("account", account_ids), shown_on=None).order_by("pk"))


def _show(draft: Draft, differences: Sequence[PriceDifference]) -> None:
    posted = [each for each in differences if each.amount]
    if not posted:
        return
    draft.already_posted.append((_("Price difference on earlier charges"), sum((each.amount for each in posted), ZERO)))
    reasons = dict.fromkeys(each.reason for each in posted)
    remark = [listed((each.description, each.amount) for each in posted), *reasons]
    forgiven = sum((each.forgiven for each in differences), ZERO)
    if forgiven > 0:
        remark.append(
            say(_("A further %(forgiven)s is too old to bill, so we have not charged it."), forgiven=forgiven)
        )
    draft.remarks.append(together(remark))


def _take_back(draft: Draft) -> None:
    """The corrected bill has the new prices in its own lines."""
    amount = draft.carried.amount
    if amount:
        what = _("Price difference already charged") if amount > 0 else _("Price difference already credited")
        draft.extras.append(Extra(Kind.ADJUSTMENT, "price-difference", what, amount=-amount))


@hooks.register
class PriceDifferences(hooks.Hooks):
    only_with = (PriceDifference,)

    def add_to_bills(self, drafts: Sequence[Draft], today: date) -> None:
        waiting = defaultdict(list)
        for difference in _not_yet_shown(draft.account.pk for draft in drafts):
            waiting[difference.account_id].append(difference)
        for draft in drafts:
            if draft.replaces:
                _take_back(draft)
            else:
                _show(draft, waiting[draft.account.pk])

    def bills_issued(self, bills: Sequence[Bill], today: date) -> None:
        new = {bill.account_id: bill for bill in bills if not bill.replaces_id}
        shown = _not_yet_shown(new)
        for difference in shown:
            difference.shown_on = new[difference.account_id]
        bulk.update(shown, "shown_on")
