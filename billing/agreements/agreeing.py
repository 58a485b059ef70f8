"""Offering and starting payment agreements."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from django.db import transaction
from django.db.models import Max
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.figures import dollars
from accounts.logins.models import User
from accounts.notices.compose import Message
from accounts.periods import add_months, spell
from accounts.refusals import Refusal
from accounts.sentences import say
from billing import hooks
from billing.agreements.models import Agreement
from billing.agreements.wording import terms_in_words, terms_of
from billing.collections.demands import paid_toward_offer, standing_offer
from billing.ledger.demands import send_with_statement
from billing.ledger.models import Kind, LedgerEntry, PaymentDemand, Purpose
from billing.ledger.posting import has_had_final_bill, post_one
from billing.ledger.setting_aside import Unpaid, first_of, set_charges_aside, unpaid_charges
from billing.ledger.statement import debts_of, statement_of
from billing.moved import moved_names
from billing.rating.lines import ZERO, cents
from billing.tariffs.library import terms_on

__getattr__ = moved_names(Agreements="billing.agreements.hooks")

Status = Agreement.Status
MONTHS_AFTER_A_BROKEN_ONE = 12
MOST_HARDSHIP_INSTALMENTS = 60


class Hardship(NamedTuple):
    """Terms that staff set in place of the usual ones. They also allow more installments."""

    down_payment: Decimal | None = None
    down_payment_date: date | None = None


def active_agreement(account: ServiceAccount) -> Agreement | None:
    return account.agreements.filter(status=Status.ACTIVE).first()


def offer(
    account: ServiceAccount,
    instalments: int | None,
    today: date,
    *,
    by_staff: bool = False,
    hardship: Hardship | None = None,
) -> Agreement:
    """The agreement that the account could accept today, unsaved, or a refusal."""
    if active_agreement(account):
        raise Refusal("has_agreement", _("This account already has a payment agreement."))
    hooks.require_no_objection(account, "agreement", today)
    if has_had_final_bill(account):
        raise Refusal("service_ends", _("An agreement is paid with future bills, and this account is closed. Call us."))
    if not by_staff:
        _require_none_broken_lately(account, today)

    debt = debt_to_spread(account)
    smallest = terms_on(today).smallest_debt
    if debt <= smallest:
        why = _("An agreement is for more than %(amount)s of unpaid bills.")
        raise Refusal("too_little_owed", say(why, amount=smallest))
    down_payment = max(down_payment_still_needed(account, today), ZERO)
    return draft_agreement(account, debt, down_payment, instalments, today, hardship)


def debt_to_spread(account: ServiceAccount) -> Decimal:
    """Give all the unpaid charges for service, due or not, less what is on its way or in an open dispute.

    An amount whose dispute has been answered is in it. Left out, it would soon fall due and break the agreement.
    """
    return debts_of(account).owed(due_by=date.max, on=date.max, with_deposits=False)


def may_agree(account: ServiceAccount, today: date) -> bool:
    try:
        offer(account, None, today)
    except Refusal:
        return False
    return True


def _require_none_broken_lately(account: ServiceAccount, today: date) -> None:
    broken = account.agreements.filter(status=Status.BROKEN, began_in_error=False).order_by("pk").last()
    if broken and broken.end_date:
        again = add_months(broken.end_date, MONTHS_AFTER_A_BROKEN_ONE)
        if today < again:
            why = _("Your last agreement was not kept. Until %(again_date)s, call us to ask.")
            raise Refusal("agreement_broken", say(why, again_date=again))


def down_payment_still_needed(account: ServiceAccount, today: date, *, cleared_only: bool = False) -> Decimal:
    """It is never more than a cut-off notice offered, and what was paid since that notice counts toward it."""
    debt = debt_to_spread(account)
    percent = terms_on(today).down_payment_percent
    notice = standing_offer(account)
    if notice is None:
        return cents(debt * percent / 100)
    paid = paid_toward_offer(notice, today, cleared_only=False)
    down_payment = min(cents((debt + paid) * percent / 100), Decimal(notice.down_payment))
    return down_payment - paid_toward_offer(notice, today, cleared_only=cleared_only)


def draft_agreement(
    account: ServiceAccount,
    debt: Decimal,
    down_payment: Decimal,
    instalments: int | None,
    today: date,
    hardship: Hardship | None = None,
) -> Agreement:
    terms = terms_on(today)
    most = MOST_HARDSHIP_INSTALMENTS if hardship else terms.most_instalments
    if instalments is None:
        instalments = terms.most_instalments
    if not 1 <= instalments <= most:
        raise Refusal("bad_instalments", say(_("Choose from 1 to %(most)s installments."), most=most))

    # It is never due before the debt was, nor before a day that a notice or the answer to a dispute gave.
    down_payment_date = max(
        today + timedelta(days=terms.down_payment_days),
        _first_due_date(account, today),
        _last_day_offered(account, today),
        *(each.last_date for each in debts_of(account).withheld if each.last_date),
    )
    if hardship and hardship.down_payment is not None:
        down_payment = hardship.down_payment
    if hardship and hardship.down_payment_date:
        down_payment_date = hardship.down_payment_date
    if not 0 <= down_payment < debt:
        raise Refusal("bad_amount", f"The down payment must be less than the debt, which is {dollars(debt)}.")
    if not today <= down_payment_date <= add_months(today, 2):
        raise Refusal("bad_date", f"The down payment must be due from today to {spell(add_months(today, 2))}.")

    agreement = Agreement(
        account=account,
        amount=debt,
        down_payment=down_payment,
        down_payment_date=down_payment_date,
        instalment_count=instalments,
        start_date=today,
    )
    agreement.terms = terms_in_words(agreement)
    return agreement


def _first_due_date(account: ServiceAccount, today: date) -> date:
    """Asking for help in good time must not make anything fall due sooner."""
    statement = statement_of(account, today)
    if statement.past_due:
        return today
    if statement.parts:
        return statement.parts[0].due_date
    return today + timedelta(days=terms_on(today).days_to_pay)


def _last_day_offered(account: ServiceAccount, today: date) -> date:
    """Accepting online must not take away time that a cut-off notice gave for the down payment."""
    notice = standing_offer(account)
    if notice is None:
        return today
    offers = account.payment_demands.filter(cut_off=notice.cut_off_id, down_payment__isnull=False)
    return offers.aggregate(last=Max("pay_by_date"))["last"] or today


@transaction.atomic
def accept(
    account: ServiceAccount,
    instalments: int,
    amount: Decimal | None,
    by: User,
    today: date,
    *,
    reason: str = "",
    hardship: Hardship | None = None,
) -> Agreement:
    """`amount` is the debt that the customer was shown. Staff give a reason instead, and may follow a broken one."""
    account = account.lock()
    agreement = offer(account, instalments, today, by_staff=bool(reason), hardship=hardship)
    require_amount_as_shown(agreement, amount)
    start(agreement, today)
    record(account, by, f"Accepted {agreement} for {dollars(agreement.amount)}", reason)
    hooks.reconsider(account, today)
    tell(agreement, _("Your payment agreement has started"), terms_of(agreement), today)
    return agreement


def require_amount_as_shown(agreement: Agreement, shown: Decimal | None) -> None:
    if shown not in (None, agreement.amount):
        why = _("What you owe has changed to %(amount)s. Look at it again.")
        raise Refusal("offer_changed", say(why, amount=agreement.amount))


def start(agreement: Agreement, today: date, *, charges: Sequence[Unpaid] | None = None) -> None:
    """It takes over the oldest charges, unless it is given others."""
    agreement.save()
    _take_over(agreement, charges or first_of(unpaid_charges(agreement.account), agreement.amount), today)
    bring_back(
        agreement,
        agreement.down_payment,
        today,
        tag="down",
        description=_("Payment agreement: down payment"),
        due_date=agreement.down_payment_date,
        purpose=Purpose.DOWN_PAYMENT,
    )


def start_as_a_notice_offered(account: ServiceAccount, notice: PaymentDemand, paid: Decimal, today: date) -> None:
    """The customer has paid the down payment that a cut-off notice named, and that is all that it asked of them."""
    debt = debt_to_spread(account)
    agreement = Agreement(
        account=account,
        offered_by=notice,
        amount=debt + paid,
        down_payment=paid,
        down_payment_date=today,
        instalment_count=terms_on(today).most_instalments,
        start_date=today,
    )
    agreement.terms = terms_in_words(agreement)
    agreement.save()
    _take_over(agreement, first_of(unpaid_charges(account), debt), today)
    record(account, None, f"Started {agreement} for {dollars(agreement.amount)}", "The offered down payment was paid")
    sooner = _("You can pay the rest sooner at any time.")
    tell(agreement, _("Your payment agreement has started"), [*terms_of(agreement), sooner], today)


def _take_over(agreement: Agreement, charges: Sequence[Unpaid], today: date) -> None:
    why = _("moved to your payment agreement")
    set_charges_aside(charges, agreement.plan, why, today, agreement=agreement, purpose=Purpose.AGREED_DEBT)


def bring_back(
    agreement: Agreement,
    amount: Decimal,
    today: date,
    *,
    tag: str,
    description: str,
    due_date: date | None = None,
    purpose: str = "",
) -> LedgerEntry | None:
    """Put part of the agreement's debt back into the balance."""
    if not amount:
        return None
    return post_one(
        agreement.account,
        today,
        kind=Kind.DEFERRAL,
        source=f"{agreement.plan}/{tag}",
        plan=agreement.plan,
        description=description,
        amount=amount,
        due_date=due_date,
        purpose=purpose,
        agreement=agreement,
    )


def down_payment_owed(agreement: Agreement) -> Decimal:
    account = agreement.account
    left = account.remainders.filter(entry__agreement=agreement, entry__purpose=Purpose.DOWN_PAYMENT).first()
    if left is None or left.due_date is None:
        return ZERO
    # A payment meant for it may be on its way, or may have gone to an older charge that is in dispute.
    # A dispute that had been answered by the start holds nothing back, because the agreement took its amount in.
    debts = debts_of(account)
    answered = account.disputes.filter(closed_date__lte=agreement.start_date)
    taken_in = set(answered.values_list("protected_to_date", flat=True))
    debts = replace(debts, withheld=[each for each in debts.withheld if each.last_date not in taken_in])
    undisputed = debts.owed(due_by=left.due_date, on=agreement.start_date, with_deposits=False)
    return min(Decimal(left.amount), undisputed)


def fold_into_balance(account: ServiceAccount, why: str, today: date) -> None:
    """End any agreement without fault, because something else is taking its debt over."""
    if agreement := active_agreement(account):
        rest = agreement.unbilled
        end(agreement, Status.COMPLETED, today)
        bring_back(agreement, rest, today, tag="folded", description=f"Payment agreement: {why}")


def end(agreement: Agreement, status: Agreement.Status, today: date) -> None:
    agreement.status = status
    agreement.end_date = today
    agreement.save()
    record(agreement.account, None, f"{agreement} is {status}")


def tell(agreement: Agreement, subject: str, paragraphs: list[str], today: date) -> None:
    account = agreement.account
    page = "agreement" if agreement.status == Status.ACTIVE else "payments"
    send_with_statement(account, Message("agreement", subject, paragraphs, account.url(page)), today)
