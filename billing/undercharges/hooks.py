from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _

from accounts import bulk
from accounts.customers.models import ServiceAccount
from accounts.lookups import Among
from accounts.sentences import say
from billing import hooks
from billing.bills.back_billing import has_back_billing_rights
from billing.bills.drafting import Draft, Extra
from billing.ledger.models import Kind, Purpose
from billing.ledger.posting import has_had_final_bill
from billing.ledger.statement import SMALLEST_PAYMENT
from billing.undercharges import repaying
from billing.undercharges.models import UnderchargePlan
from billing.undercharges.spreading import offer_for, unpaid_increases


def _asks_for_more(draft: Draft) -> bool:
    """By now its extras have taken off what is too old, and what a program has put off."""
    if draft.replaces is None:
        return False
    increase = draft.rated.total - draft.replaces.total + sum(extra.amount for extra in draft.extras)
    return bool(increase >= SMALLEST_PAYMENT)


@hooks.register
class UnderchargeOffers(hooks.Hooks):
    def add_to_bills(self, drafts: Sequence[Draft], today: date) -> None:
        new_ids = [draft.account.pk for draft in drafts if not draft.replaces]
        waiting_for_a_bill = unpaid_increases().filter(Among("account", new_ids), due_date=None)
        carrying_ids = set(waiting_for_a_bill.values_list("account", flat=True))
        for draft in drafts:
            has_increase = _asks_for_more(draft) or draft.account.pk in carrying_ids
            if has_increase and has_back_billing_rights(draft.account):
                remark = _(
                    "If we billed you too little for more than one month, you can pay the increase over as many "
                    "months, with no down payment, interest or fee. Choose that on the Payments page, or call us."
                )
                draft.remarks.append(remark)

    def alerts(self, account: ServiceAccount, today: date) -> Iterable[hooks.Alert]:
        offer = offer_for(account)
        if offer:
            link = account.url("undercharge")
            yield hooks.Alert("info", offer.headline, link, _("Spread it out"), hooks.AlertKind.UNDERCHARGE)

    def ways_to_prevent_cut_off(self, account: ServiceAccount, today: date) -> Iterable[hooks.Alert]:
        """It is a way only if the undercharge is all that is past due."""
        offer = offer_for(account)
        if offer is None:
            return
        past_due = account.remainders.filter(amount__gt=0, due_date__lt=today).exclude(kind=Kind.DEPOSIT)
        if not past_due.exclude(pk__in=[each.charge.pk for each in offer.increases]).exists():
            yield from self.alerts(account, today)


@hooks.register
class UnderchargePlans(hooks.Hooks):
    only_with = (UnderchargePlan,)

    def add_to_bills(self, drafts: Sequence[Draft], today: date) -> None:
        new = {draft.account.pk: draft for draft in drafts if not draft.replaces}
        plans = list(UnderchargePlan.objects.filter(Among("account", new), unbilled__gt=0).order_by("pk"))
        for plan in plans:
            draft = new[plan.account_id]
            amount, description = repaying.take_next_part(plan)
            extra = Extra(Kind.DEFERRAL, plan.label, description, amount, plan=plan.label, purpose=Purpose.UNDERCHARGE)
            draft.extras.append(extra)
            if plan.unbilled and draft.is_final:
                remark = _("The last %(amount)s of the undercharge falls due month by month. Autopay will not take it.")
                draft.remarks.append(say(remark, amount=plan.unbilled))
            elif plan.unbilled:
                draft.remarks.append(
                    say(_("%(amount)s of the undercharge is still to be billed."), amount=plan.unbilled)
                )
        bulk.update(plans, "unbilled", "months_billed")

    def next_bill_extras(self, account: ServiceAccount, charges: Decimal) -> Iterable[tuple[str, Decimal]]:
        for plan in repaying.running_plans(account):
            yield _("Earlier undercharge"), plan.parts_to_come[0]

    def account_changed(self, account: ServiceAccount, today: date) -> None:
        for plan in repaying.running_plans(account):
            repaying.give_back_what_was_not_owed(plan, today)
            if plan.unbilled and has_had_final_bill(account):
                repaying.date_the_rest(plan, today)

    def moving_out(self, account: ServiceAccount, today: date) -> Iterable[str]:
        unbilled = repaying.unbilled_undercharges(account)
        if unbilled:
            yield say(
                _("The %(unbilled)s that is left of your undercharge still falls due month by month."),
                unbilled=unbilled,
            )
