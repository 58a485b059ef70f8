"""Asking for a deposit, and the ways to meet it."""

from datetime import date, timedelta
from decimal import Decimal

from django.db import transaction
from django.utils.translation import gettext as _

from accounts.api.figures import figures_as_json
from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.figures import dollars
from accounts.logins.models import User
from accounts.notices.compose import Message, notify
from accounts.notices.models import Notice
from accounts.periods import add_months
from accounts.refusals import Refusal
from accounts.sentences import say, together
from billing import hooks
from billing.deposits import rules
from billing.deposits.models import CASH_OPTIONS, Deposit
from billing.ledger.models import Kind
from billing.ledger.posting import post_one
from billing.tariffs.library import terms_on

Option = Deposit.Option
FOR_HOMES = (Option.DEFERRED, Option.GUARANTEE, Option.REFERENCE)
FOR_BUSINESSES = (Option.DEFERRED, Option.LETTER_OF_CREDIT, Option.SURETY_BOND)


def open_deposit(account: ServiceAccount) -> Deposit | None:
    return account.deposits.filter(closed_date=None).first()


def alternatives(account: ServiceAccount) -> tuple[Deposit.Option, ...]:
    """Staff record these, because each rests on a document or on their judgment."""
    return FOR_HOMES if rules.is_home(account) else FOR_BUSINESSES


@transaction.atomic
def require_deposit(
    account: ServiceAccount,
    by: User | None,
    reason: str,
    today: date,
    *,
    amount: Decimal | None = None,
    estimated_annual_bill: Decimal | None = None,
    grounds: Deposit.Grounds = Deposit.Grounds.STAFF,
) -> Deposit:
    """It starts out spread over three bills, the gentlest way to pay it. The customer reads the reason."""
    account = account.lock()
    hooks.require_no_objection(account, "deposit", today)
    if open_deposit(account):
        raise Refusal("has_deposit", "This account already has a deposit.")
    if rules.is_home(account) and rules.earns_a_waiver(account.customer.accounts.whole(), today):
        raise Refusal("deposit_waived", "No deposit can be asked: this customer has twelve good months with us.")
    most = rules.largest_deposit(account, estimated_annual_bill)
    if not 0 < (amount := most if amount is None else amount) <= most:
        raise Refusal("over_the_cap", f"A deposit is at most a sixth of the annual bill, which is {dollars(most)}.")
    bills = account.bills.standing().order_by("-start_date")
    is_sized_by_bills = not estimated_annual_bill or bills.count() >= rules.BILLS_IN_A_YEAR
    deposit = Deposit.objects.create(
        account=account,
        amount=amount,
        sized_to_date=bills[0].end_date if is_sized_by_bills else None,
        basis=reason,
        basis_figures=figures_as_json(reason),
        grounds=grounds,
        option=Option.INSTALMENTS,
        required_date=today,
        review_date=add_months(today, 1),
    )
    record(account, by, f"Required a deposit of {dollars(amount)}", reason)
    paragraphs = [
        together(
            [reason, _("We hold a deposit as security, pay interest on it, and return it once you have a good record.")]
        ),
        "Unless you choose otherwise, it is spread over your next three bills.",
        f"In place of cash, call us about: {'; '.join(option.label.lower() for option in alternatives(account))}.",
    ]
    letter = Message(
        "deposit", say(_("We need a deposit of %(deposit)s"), deposit=amount), paragraphs, account.url("deposit")
    )
    for channel in (Notice.Channel.LETTER, ""):
        notify(account, letter, today, channel)
    return deposit


def _unstarted(account: ServiceAccount) -> Deposit:
    deposit = open_deposit(account)
    if not deposit or deposit.charged:
        raise Refusal("deposit_settled", "There is no deposit whose way of payment is still open.")
    return deposit


@transaction.atomic
def choose_how_to_pay(account: ServiceAccount, option: str, by: User, today: date) -> Deposit:
    deposit = _unstarted(account := account.lock())
    if option not in CASH_OPTIONS:
        raise Refusal("needs_staff", "Call us to arrange that.")
    deposit.option = option
    if option == Option.CASH:
        deposit.charged = deposit.amount
        post_one(
            account,
            today,
            kind=Kind.DEPOSIT,
            source=deposit.plan,
            plan=deposit.plan,
            description="Deposit",
            amount=deposit.amount,
            due_date=today + timedelta(days=terms_on(today).days_to_pay),
            deposit=deposit,
            posted_by=by,
        )
    deposit.save()
    record(account, by, f"Chose for {deposit}: {Option(option).label}")
    return deposit


@transaction.atomic
def accept_alternative(
    account: ServiceAccount,
    option: str,
    by: User,
    reason: str,
    today: date,
    *,
    document: str = "",
    guarantor_number: str = "",
    expiry_date: date | None = None,
) -> Deposit:
    deposit = _unstarted(account := account.lock())
    if option not in alternatives(account):
        raise Refusal("wrong_alternative", f"That is not offered to a {account.customer.kind} customer.")
    if option != Option.DEFERRED and not document:
        raise Refusal("needs_document", "Say which letter or bond is on file.")
    if option == Option.SURETY_BOND and not (expiry_date and expiry_date >= add_months(today, 12)):
        raise Refusal("bond_too_short", "A surety bond must run for at least 12 months.")
    deposit.guarantor = None
    if option == Option.GUARANTEE:
        others = ServiceAccount.objects.whole().exclude(customer=account.customer)
        deposit.guarantor = others.filter(number=guarantor_number, move_out_date=None).first()
        if not (deposit.guarantor and rules.earns_a_waiver([deposit.guarantor], today)):
            raise Refusal("bad_guarantor", "The guarantor must be another customer with 12 months of good pay history.")
    deposit.option, deposit.document, deposit.expiry_date = option, document, expiry_date
    deposit.save()
    record(account, by, f"Accepted for {deposit}: {Option(option).label}", reason)
    told = [f"{Option(option).label}."]
    notify(account, Message("deposit", "You need not pay a cash deposit", told, account.url("deposit")), today)
    return deposit
