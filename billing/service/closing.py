"""Bringing a closed account to zero: its mail follows the customer, and every debt gets a due date."""

from collections.abc import Iterable
from datetime import date, timedelta

from django.db.models import Exists, F, OuterRef, Q, QuerySet
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.figures import dollars
from accounts.notices.compose import Message
from billing import hooks
from billing.bills.models import Bill
from billing.chores import Chore, Turn, one_by_one
from billing.ledger.balances import balance_of
from billing.ledger.demands import send_with_statement
from billing.ledger.models import Kind, Postponement, Purpose, Remainder
from billing.ledger.posting import has_had_final_bill, post_one
from billing.ledger.postponing import postpone
from billing.ledger.statement import SMALLEST_PAYMENT
from billing.payments.in_flight import in_flight
from billing.tariffs.library import terms_on

# A closed account's mail is sent on for this long, which outlasts any late correction or refund.
_FORWARDED_FOR = timedelta(days=400)


def _date_debts(account: ServiceAccount, today: date) -> None:
    """No bill will come to give these charges a due date."""
    if not has_had_final_bill(account) or not account.remainders.filter(amount__gt=0, due_date=None).exists():
        return
    due_date = today + timedelta(days=terms_on(today).days_to_pay)
    postpone(account, from_date=None, to_date=due_date, reason=Postponement.Reason.CLOSING, by=None, today=today)
    closed = _("This account is closed, so there will be no further bill.")
    message = Message(
        "due_date", _("Something is left to pay on your closed account"), [closed], account.url("payments")
    )
    send_with_statement(account, message, today)


def _write_off_small_change(account: ServiceAccount, today: date) -> None:
    """It is too little to be paid online, and there is no next bill for it to wait for."""
    owed = balance_of(account)
    if 0 < owed < SMALLEST_PAYMENT and has_had_final_bill(account) and not in_flight(account):
        post_one(
            account,
            today,
            kind=Kind.ADJUSTMENT,
            source=f"write-off:{account.ledger.latest('pk').pk}",
            description=_("Too little to collect, so we have written it off"),
            amount=-owed,
            plan="write-off",
            purpose=Purpose.WRITE_OFF,
        )
        record(account, None, f"Wrote off {dollars(owed)}", "The account is closed")


def _undated_debts(today: date) -> QuerySet[Remainder]:
    final_bill = Bill.objects.filter(account=OuterRef("account"), end_date=OuterRef("account__move_out_date"))
    is_closed = Q(Exists(final_bill)) | Q(account__move_out_date=F("account__move_in_date"))
    return Remainder.objects.filter(is_closed, amount__gt=0, due_date=None, account__move_out_date__isnull=False)


def _has_left(today: date) -> Q:
    return Q(move_out_date__range=(today - _FORWARDED_FOR, today)) | Q(move_out_date=F("move_in_date"))


def _open_accounts(today: date) -> QuerySet[ServiceAccount]:
    return ServiceAccount.objects.not_withdrawn().exclude(move_out_date__lte=today)


def _mail_going_to_the_old_home(today: date) -> QuerySet[ServiceAccount]:
    has_new_home = Exists(_open_accounts(today).filter(customer=OuterRef("customer")))
    return ServiceAccount.objects.filter(_has_left(today), has_new_home, mailing_address="").annotate(account=F("pk"))


def _forward_mail(account: ServiceAccount, today: date) -> None:
    """A customer who gave no forwarding address gets their mail where they now have service."""
    if account.mailing_address or not ServiceAccount.objects.filter(_has_left(today), pk=account.pk).exists():
        return
    home = _open_accounts(today).filter(customer=account.customer_id).order_by("move_in_date").last()
    if home:
        account.mailing_address = home.postal_address
        account.save(update_fields=["mailing_address"])
        record(account, None, f"Sent its mail on to {account.mailing_address}", f"Account {home} is open")


@hooks.register
class ClosedAccounts(hooks.Hooks):
    def account_changed(self, account: ServiceAccount, today: date) -> None:
        if account.move_out_date:
            _forward_mail(account, today)
            _write_off_small_change(account, today)
            _date_debts(account, today)

    def chores(self) -> Iterable[Chore]:
        yield Chore("Forwarding addresses", Turn.CHARGE, _mail_going_to_the_old_home, one_by_one(_forward_mail))
        yield Chore("Debts on closed accounts", Turn.CHARGE, _undated_debts, one_by_one(_date_debts))
