"""The yearly true-up. If the plants made less than was billed, everyone's share shrinks alike and is refunded."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.db import transaction
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.figures import energy
from accounts.logins.models import User
from accounts.quantities import in_kwh
from accounts.refusals import Refusal
from accounts.sentences import Quantity, Unit, say
from billing import hooks
from billing.bills.drafting import periods_due
from billing.bills.models import Bill
from billing.ledger.models import Kind
from billing.ledger.posting import post_one
from billing.rating.lines import ZERO, cents
from programs.gect.charging import CHARGE, FUEL_CREDIT
from programs.gect.models import GreenPool, GreenShare, GreenSubscription, GreenYear
from programs.gect.options import BLOCK_WH, Option
from programs.gect.pools import lock_pools
from programs.gect.telling import tell


@dataclass
class Purchase:
    wh: int = 0
    # With its taxes, less any fuel credit, and not rounded.
    paid: Decimal = ZERO


def purchases(pool: GreenPool, year: int) -> dict[int, Purchase]:
    """By account, from the standing bills of that year's billing months."""
    subscribers = GreenSubscription.objects.drawing_on(pool.portfolio).values("account")
    bills = Bill.objects.standing().filter(account__in=subscribers, billing_month__startswith=f"{year}-")
    bought: defaultdict[int, Purchase] = defaultdict(Purchase)
    for bill in bills.order_by("account").iterator():
        # Rating gives one line for each surcharge, in order.
        surcharges = [each for each in bill.facts.surcharges if each.code in (CHARGE, FUEL_CREDIT)]
        lines = [line for line in bill.lines if line.code in (CHARGE, FUEL_CREDIT)]
        for surcharge, line in zip(surcharges, lines, strict=True):
            option = Option(surcharge.item) if line.code == CHARGE else Option.D
            if option.portfolio == pool.portfolio:
                purchase = bought[bill.account_id]
                purchase.paid += line.amount * _with_taxes(bill)
                if line.code == CHARGE:
                    purchase.wh += int(line.quantity * (BLOCK_WH if option == Option.B else 1000))
    return {pk: purchase for pk, purchase in bought.items() if purchase.wh}


def _with_taxes(bill: Bill) -> Decimal:
    """What a dollar of charges came to on this bill."""
    franchise = sum((line.price for line in bill.lines if line.code.startswith("franchise_fee")), ZERO)
    sales = sum((line.price for line in bill.lines if line.code == "sales_tax"), ZERO)
    return (1 + franchise) * (1 + sales)


@transaction.atomic
def true_up(pool: GreenPool, year: int, output_wh: int, reference: str, by: User | None, today: date) -> GreenYear:
    """Fix each account's share. The daily task then settles them, each under its account's lock."""
    lock_pools()
    if pool.years.filter(year=year).exists():
        raise Refusal("already_trued_up", f"{year} has been trued up for this pool.")
    _require_all_billed(pool, year, today)
    bought = purchases(pool, year)
    sold_wh = sum(purchase.wh for purchase in bought.values())
    if not sold_wh:
        raise Refusal("nothing_sold", f"Nothing from this pool was billed in {year}.")
    row = pool.years.create(
        year=year,
        output_wh=output_wh,
        sold_wh=sold_wh,
        reference=reference,
        entered_date=today,
        is_illustration=pool.is_illustration,
    )
    # A surplus is not handed out: nobody pays for more than they chose.
    covered_wh = min(output_wh, sold_wh)
    GreenShare.objects.bulk_create(
        GreenShare(
            true_up=row,
            account_id=pk,
            bought_wh=purchase.wh,
            retired_wh=purchase.wh * covered_wh // sold_wh,
            refund=cents(purchase.paid * (sold_wh - covered_wh) / sold_wh),
        )
        for pk, purchase in bought.items()
    )
    record(None, by, f"Trued up {row}: {energy(output_wh)} produced, {energy(sold_wh)} billed", reference)
    return row


def _require_all_billed(pool: GreenPool, year: int, today: date) -> None:
    if today < (new_year := date(year + 1, 1, 1)):
        raise Refusal("year_not_over", f"{year} can be trued up once it is over.")
    in_year = GreenSubscription.objects.drawing_on(pool.portfolio).unended(date(year, 1, 1))
    accounts = ServiceAccount.objects.filter(pk__in=in_year.filter(start_date__lt=new_year).values("account"))
    if unbilled := periods_due(list(accounts), new_year):
        account, period = next(iter(unbilled.items()))
        raise Refusal("not_all_billed", f"Account {account} has no bill yet for {period}. Bill it first.")


def settle(account: ServiceAccount, today: date) -> None:
    for share in account.green_shares.filter(settled_date=None).select_related("true_up"):
        year = share.true_up.year
        retired = _("We retired certificates for %(retired)s of the %(bought)s you bought.")
        told: list[str] = [say(retired, retired=in_kwh(share.retired_wh), bought=in_kwh(share.bought_wh))]
        if share.refund:
            named = {"source": f"gect:share:{share.pk}", "description": f"Green Energy Choice true-up for {year}"}
            post_one(account, today, kind=Kind.ADJUSTMENT, amount=-share.refund, **named)
            told.append(_settlement_in_words(share.refund))
        share.settled_date = today
        share.save()
        subject = say(_("your certificates for %(year)s"), year=Quantity(year, Unit.COUNT, str(year)))
        tell(account, subject, [*told, "Your attestation is ready to download."], today)
    hooks.reconsider(account, today)


def _settlement_in_words(refund: Decimal) -> str:
    if refund > 0:
        return say(_("The plants made less than was sold, so we have credited %(refund)s."), refund=refund)
    told = _("The plants made less than was sold, so we have taken back a net fuel credit of %(taken_back)s.")
    return say(told, taken_back=-refund)
