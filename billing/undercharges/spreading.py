"""A home may pay an undercharge over as many months as it ran (OAC 165:35-15-22).

That is a right and not a favor. So unlike a payment agreement, it takes nothing down, it cannot be broken, and it can
run beside an agreement, beside Average Monthly Payment, and on after the account has closed.
"""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.db import transaction
from django.db.models import F, Q, QuerySet
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.figures import dollars
from accounts.logins.models import User
from accounts.notices.compose import Message
from accounts.refusals import Refusal
from accounts.sentences import say
from billing import hooks
from billing.agreements.agreeing import debt_to_spread
from billing.agreements.models import split
from billing.autopay.enrolling import active_autopay
from billing.bills.back_billing import has_back_billing_rights
from billing.ledger.demands import send_with_statement
from billing.ledger.models import Kind, Purpose, Remainder
from billing.ledger.posting import has_had_final_bill
from billing.ledger.setting_aside import Unpaid, first_of, set_charges_aside, total_of, unpaid_charges
from billing.ledger.statement import SMALLEST_PAYMENT
from billing.undercharges.models import UnderchargePlan

FEWEST_MONTHS = 2


@dataclass(frozen=True)
class Offer:
    account: ServiceAccount
    increases: list[Unpaid]
    most_months: int

    @property
    def amount(self) -> Decimal:
        return total_of(self.increases)

    @property
    def headline(self) -> str:
        told = _("We billed you too little. You can pay the %(amount)s over as many as %(most_months)s months.")
        return say(told, amount=self.amount, most_months=self.most_months)

    @property
    def terms(self) -> list[str]:
        terms = [
            _("There is no down payment, no interest and no fee. Each part is due by its own date, and no sooner.")
        ]
        if not has_had_final_bill(self.account):
            terms.append(_("One part goes on each bill. If you move, the rest still falls due a month at a time."))
        elif active_autopay(self.account):
            terms.append(_("One part falls due each month. Autopay will not take them, so pay them yourself."))
        else:
            terms.append(_("One part falls due each month."))
        return terms


def unpaid_increases() -> QuerySet[Remainder]:
    """Find what is left of each corrected bill, and of each difference that was added to a bill instead.

    Settlement nets a corrected bill against the one that it replaces, so all that can be left of it is its increase.
    """
    return Remainder.objects.filter(kind__in=(Kind.BILL, Kind.ADJUSTMENT), amount__gt=0, entry__against__kind=Kind.BILL)


def offer_for(account: ServiceAccount) -> Offer | None:
    if not has_back_billing_rights(account):
        return None
    posted_dates = dict(unpaid_increases().filter(account=account).values_list("pk", "entry__entry_date"))
    if not posted_dates or hooks.prepaid([account]):
        return None

    unpaid = [each for each in unpaid_charges(account) if each.charge.pk in posted_dates]
    increases = first_of(unpaid, debt_to_spread(account))
    # It also ran in the months that were raised with these, but whose increase was too old or was met by a credit.
    is_increase = Q(kind=Kind.BILL, amount__gt=F("against__amount")) | Q(kind=Kind.ADJUSTMENT, amount__gt=0)
    raised = account.ledger.filter(is_increase, against__kind=Kind.BILL, entry_date__in=set(posted_dates.values()))
    months_it_ran = raised.order_by().values("against__bill__start_date").distinct().count()
    most_months = min(months_it_ran, int(total_of(increases) / SMALLEST_PAYMENT))
    return Offer(account, increases, most_months) if most_months >= FEWEST_MONTHS else None


@transaction.atomic
def spread(
    account: ServiceAccount, months: int, by: User, today: date, *, amount: Decimal | None = None, reason: str = ""
) -> UnderchargePlan:
    """`amount` is the undercharge that the customer was shown."""
    account = account.lock()
    offer = offer_for(account)
    if offer is None:
        raise Refusal("no_undercharge", _("This account has no unpaid undercharge that ran for more than one month."))
    if amount not in (None, offer.amount):
        why = _("The undercharge has changed to %(amount)s. Look at it again.")
        raise Refusal("offer_changed", say(why, amount=offer.amount))
    if not FEWEST_MONTHS <= months <= offer.most_months:
        why = _("Choose from %(fewest_months)s to %(most_months)s months.")
        raise Refusal("bad_months", say(why, fewest_months=FEWEST_MONTHS, most_months=offer.most_months))

    plan = UnderchargePlan.objects.create(
        account=account, amount=offer.amount, months=months, unbilled=offer.amount, start_date=today
    )
    why = _("the increase is spread over later months")
    plan.taken_over.set(set_charges_aside(offer.increases, plan.label, why, today, purpose=Purpose.UNDERCHARGE))
    record(account, by, f"Spread an undercharge of {dollars(plan.amount)} over {months} months", reason)
    hooks.reconsider(account, today)

    told = _("You will pay the %(amount)s in %(months)s parts of about %(part)s.")
    paragraphs = [say(told, amount=plan.amount, months=months, part=split(plan.amount, months)[0]), *offer.terms]
    message = Message("undercharge", _("We have spread your undercharge"), paragraphs, account.url("undercharge"))
    send_with_statement(account, message, today)
    return plan
