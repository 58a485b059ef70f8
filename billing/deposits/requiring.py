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
from billing.rating.lines import ZERO
from billing.tariffs.library import terms_on

Option = Deposit.Option
FOR_HOMES = (Option.DEFERRED, Option.GUARANTEE, Option.REFERENCE)
FOR_BUSINESSES = (Option.DEFERRED, Option.LETTER_OF_CREDIT, Option.SURETY_BOND)


def open_deposit(account: ServiceAccount) -> Deposit | None:
    """The first of them, if it has been supplemented."""
    return account.deposits.filter(closed_date=None).order_by("pk").first()


def open_deposits(account: ServiceAccount) -> list[Deposit]:
    """The deposit, and then its supplements."""
    return list(account.deposits.filter(closed_date=None).order_by("pk"))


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
    is_service_changing: bool = False,
) -> Deposit:
    """It starts out spread over three bills, the gentlest way to pay it. The customer reads the reason.

    `amount` is all that the account is to have on deposit. If it has some already, the rest is a supplement.
    """
    account = account.lock()
    hooks.require_no_objection(account, "deposit", today)
    earlier = open_deposits(account)
    if earlier and grounds != Deposit.Grounds.STAFF:
        raise Refusal("has_deposit", "This account already has a deposit.")
    if rules.is_home(account) and rules.earns_a_waiver(account.customer.accounts.whole(), today):
        raise Refusal("deposit_waived", "No deposit can be asked: this customer has twelve good months with us.")

    most, sized_to_date = _cap(account, estimated_annual_bill, is_service_changing=is_service_changing)
    if amount is None:
        amount = most
    if not 0 < amount <= most:
        raise Refusal("over_the_cap", f"A deposit is at most a sixth of the annual bill, which is {dollars(most)}.")
    already = sum((deposit.amount for deposit in earlier), ZERO)
    if amount <= already:
        raise Refusal("has_deposit", f"This account already has a deposit of {dollars(already)}, which is no less.")
    if earlier:
        record_told = _grounds_for_a_supplement(earlier[0], today)
        # A change in service is grounds of its own, and stands even if the record is corrected.
        if record_told and not is_service_changing:
            grounds = Deposit.Grounds.RECORD
            reason = together([reason, record_told])

    deposit = Deposit.objects.create(
        account=account,
        amount=amount - already,
        is_supplement=bool(earlier),
        sized_to_date=sized_to_date,
        basis=reason,
        basis_figures=figures_as_json(reason),
        grounds=grounds,
        option=Option.INSTALMENTS,
        required_date=today,
        review_date=add_months(today, 1),
    )
    kind = "supplemental deposit" if earlier else "deposit"
    record(account, by, f"Required a {kind} of {dollars(deposit.amount)}", reason)
    letter = _letter(deposit, reason, already)
    for channel in (Notice.Channel.LETTER, ""):
        notify(account, letter, today, channel)
    return deposit


def _cap(
    account: ServiceAccount, estimated_annual_bill: Decimal | None, *, is_service_changing: bool
) -> tuple[Decimal, date | None]:
    """The most that can be asked in all, and the end of the bills that it rests on, if it rests on bills."""
    if is_service_changing:
        if rules.is_home(account) or not estimated_annual_bill:
            raise Refusal("needs_estimate", "A change in service counts only for a business, with its new annual bill.")
        return rules.a_sixth(estimated_annual_bill), None
    most = rules.largest_deposit(account, estimated_annual_bill)
    bills = account.bills.standing().order_by("-start_date")
    is_sized_by_bills = not estimated_annual_bill or bills.count() >= rules.BILLS_IN_A_YEAR
    return most, bills[0].end_date if is_sized_by_bills else None


def _grounds_for_a_supplement(first: Deposit, today: date) -> str:
    """What the account's record shows. A business needs nothing on it, so long as it has not earned a refund."""
    account = first.account
    if account.move_out_date:
        raise Refusal("service_ends", "This account is closing or closed, so no more is asked of it.")
    if rules.has_earned_it_back(first, today):
        raise Refusal("deposit_earned_back", "This account has earned its deposit back, so no more can be asked.")
    record_told = rules.why_more_may_be_asked(account, today)
    if rules.is_home(account) and not record_told:
        raise Refusal(
            "has_deposit",
            "This home already has a deposit. More can be asked only after two late payments, two returned ones or "
            "a cut-off in 12 months.",
        )
    return record_told


def _letter(deposit: Deposit, reason: str, already: Decimal) -> Message:
    account = deposit.account
    purpose = _("We hold a deposit as security, pay interest on it, and return it once you have a good record.")
    paragraphs = [
        together([reason, purpose]),
        "Unless you choose otherwise, it is spread over your next three bills.",
        f"In place of cash, call us about: {'; '.join(option.label.lower() for option in alternatives(account))}.",
    ]
    subject = _("We need a deposit of %(deposit)s")
    if deposit.is_supplement:
        subject = _("We need a further deposit of %(deposit)s")
        too_little = _("Your deposit of %(deposit_before)s is too small for your bills. This brings it to %(in_all)s.")
        paragraphs.insert(0, say(too_little, deposit_before=already, in_all=already + deposit.amount))
    return Message("deposit", say(subject, deposit=deposit.amount), paragraphs, account.url("deposit"))


def _unstarted(account: ServiceAccount) -> list[Deposit]:
    unstarted = [deposit for deposit in open_deposits(account) if not deposit.charged]
    if not unstarted:
        raise Refusal("deposit_settled", "There is no deposit whose way of payment is still open.")
    return unstarted


@transaction.atomic
def choose_how_to_pay(account: ServiceAccount, option: str, by: User, today: date) -> Deposit:
    """For all the cash that is not yet billed. A letter or bond that covers another part stays in place."""
    account = account.lock()
    unstarted = _unstarted(account)
    if option not in CASH_OPTIONS:
        raise Refusal("needs_staff", "Call us to arrange that.")
    chosen_for = [deposit for deposit in unstarted if deposit.is_cash] or unstarted[-1:]
    for deposit in chosen_for:
        deposit.option = option
        if option == Option.CASH:
            _charge_now(deposit, by, today)
        deposit.save()
        record(account, by, f"Chose for {deposit}: {Option(option).label}")
    return chosen_for[-1]


def _charge_now(deposit: Deposit, by: User, today: date) -> None:
    deposit.charged = deposit.amount
    post_one(
        deposit.account,
        today,
        kind=Kind.DEPOSIT,
        source=deposit.plan,
        plan=deposit.plan,
        description=deposit.name,
        amount=deposit.amount,
        due_date=today + timedelta(days=terms_on(today).days_to_pay),
        deposit=deposit,
        posted_by=by,
    )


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
    deposit_id: int | None = None,
) -> Deposit:
    """It stands for one deposit or supplement: the latest that is not yet billed, unless another is named."""
    account = account.lock()
    unstarted = [each for each in _unstarted(account) if deposit_id in (None, each.pk)]
    if not unstarted:
        raise Refusal("deposit_settled", "This deposit's way of payment is no longer open.")
    deposit = unstarted[-1]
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
