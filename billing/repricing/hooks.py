"""Showing price differences on the next bill, and allowing for them when their own bill is corrected after all."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from datetime import date
from decimal import Decimal

from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils.translation import gettext as _

from accounts import bulk
from accounts.customers.models import ServiceAccount
from accounts.lookups import Among
from accounts.notices.compose import Message
from accounts.sentences import say, together
from billing import hooks
from billing.bills.drafting import Draft, Extra
from billing.bills.models import Bill
from billing.chores import Chore, Turn, one_by_one
from billing.ledger.demands import send_with_statement
from billing.ledger.models import Kind, Purpose, Remainder
from billing.ledger.posting import has_had_final_bill
from billing.rating.lines import ZERO
from billing.repricing.models import PriceDifference


def _listed(parts: Iterable[tuple[str, Decimal]]) -> str:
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


def _explanation(differences: Sequence[PriceDifference]) -> list[str]:
    posted = [each for each in differences if each.amount]
    reasons = dict.fromkeys(each.reason for each in posted)
    told = [_listed((each.description, each.amount) for each in posted), *reasons]
    forgiven = sum((each.forgiven for each in differences), ZERO)
    if forgiven > 0:
        told.append(say(_("A further %(forgiven)s is too old to bill, so we have not charged it."), forgiven=forgiven))
    return told


def _show(draft: Draft, differences: Sequence[PriceDifference], unsettled: Sequence[Remainder]) -> None:
    """Its line has only what is still open. The rest is in the earlier balance, and a line would count it twice."""
    amounts = [each.amount for each in differences if each.amount]
    if not amounts:
        return
    still_to_pay = sum((each.amount for each in unsettled if each.amount > 0), ZERO)
    account_credit = sum((each.amount for each in unsettled if each.amount < 0), ZERO)
    whole = sum(amounts, ZERO)
    still_open = still_to_pay + max(account_credit, min(whole, ZERO))
    if still_open:
        draft.already_posted.append((_("Price difference on earlier charges"), still_open))

    remark = _explanation(differences)
    settled = whole - still_open
    if settled < 0:
        remark.append(say(_("You had %(credited)s of it as a credit before this bill."), credited=-settled))
    elif settled > 0:
        remark.append(say(_("%(settled)s of it was settled or spread out before this bill."), settled=settled))
    draft.remarks.append(together(remark))


def _unsettled(account_ids: Collection[int]) -> defaultdict[int, list[Remainder]]:
    """Find each account's unspent credits, and what is left of the increases that wait for its next bill."""
    found = defaultdict(list)
    is_waiting_increase = Q(amount__gt=0, due_date=None, entry__purpose=Purpose.PRICE_DIFFERENCE)
    if account_ids:
        for remainder in Remainder.objects.filter(Among("account", account_ids), Q(amount__lt=0) | is_waiting_increase):
            found[remainder.account_id].append(remainder)
    return found


def tell_if_closed(account: ServiceAccount, today: date) -> None:
    """No bill will come to explain the differences, so a notice does."""
    differences = _not_yet_shown([account.pk])
    if not differences or not has_had_final_bill(account):
        return
    if any(each.amount for each in differences):
        subject = _("We have corrected a price")
        message = Message("adjustment", subject, _explanation(differences), account.url("payments"))
        send_with_statement(account, message, today)
    account.price_differences.filter(shown_on=None).update(shown_on=account.bills.standing().first())


def _left_without_a_bill(today: date) -> QuerySet[PriceDifference]:
    """A move-out can be dated back to the last bill, which then proves to have been the final one."""
    final_bill = Bill.objects.filter(account=OuterRef("account"), end_date=OuterRef("account__move_out_date"))
    return PriceDifference.objects.filter(Exists(final_bill), shown_on=None)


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
        unsettled = _unsettled(list(waiting))
        for draft in drafts:
            if draft.replaces:
                _take_back(draft)
            else:
                _show(draft, waiting[draft.account.pk], unsettled[draft.account.pk])

    def bills_issued(self, bills: Sequence[Bill], today: date) -> None:
        new = {bill.account_id: bill for bill in bills if not bill.replaces_id}
        shown = _not_yet_shown(new)
        for difference in shown:
            difference.shown_on = new[difference.account_id]
        bulk.update(shown, "shown_on")

    def chores(self) -> Iterable[Chore]:
        yield Chore(
            "Price differences on closed accounts", Turn.FOLLOW_UP, _left_without_a_bill, one_by_one(tell_if_closed)
        )
