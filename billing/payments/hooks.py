from collections.abc import Collection, Iterable
from datetime import date, timedelta
from decimal import Decimal

from django.db.models import Exists, F, Max, OuterRef, Q, QuerySet
from django.utils.translation import gettext as _

from accounts.customers.models import ServiceAccount
from accounts.lookups import Among
from accounts.prepared import prepared
from accounts.sentences import say
from billing import hooks
from billing.bills.models import Bill
from billing.chores import Chore, Turn, one_by_one
from billing.hooks import AlertKind
from billing.ledger.balances import balance_of
from billing.ledger.models import Remainder
from billing.payments import sandbox
from billing.payments.in_flight import in_flight, may_yet_bounce
from billing.payments.models import Payment, Refund
from billing.payments.our_faults import why_held_up
from billing.payments.paid_back_twice import take_off_the_account
from billing.payments.refunds import refund_credit, void_checks_on_others_money, void_unsent_checks

FAILURE_IS_NEWS = timedelta(days=21)
_RECENT_PAYMENTS = 5


def _closed_in_credit(today: date) -> QuerySet[Remainder]:
    final_bill = Bill.objects.filter(account=OuterRef("account"), end_date=OuterRef("account__move_out_date"))
    had_its_last_bill = Q(Exists(final_bill), account__move_out_date__lte=today)
    never_started = Q(account__move_out_date=F("account__move_in_date"))
    return Remainder.objects.filter(had_its_last_bill | never_started, amount__lt=0)


def _checks_beside_online_payments(today: date) -> QuerySet[Refund]:
    paid_online = Payment.objects.filter(account=OuterRef("account"), payer__isnull=False)
    return Refund.objects.filter(Exists(paid_online), status=Refund.Status.CHECK_DUE, check_for=None)


def _refund_credit(account: ServiceAccount, today: date) -> None:
    credit = -balance_of(account)
    if credit > 0 and not account.payments.filter(may_yet_bounce(today)).exists():
        refund_credit(account, credit, None, "The account closed in credit", today)


@prepared
def _latest_payments(account_id: int) -> QuerySet[Payment]:
    """Those that got no further than the processor's page are left out."""
    unstarted = Q(status=Payment.Status.STARTED, is_unverified=False) | Q(status=Payment.Status.ABANDONED)
    return Payment.objects.filter(account=account_id).exclude(unstarted).order_by("-pk")[:_RECENT_PAYMENTS]


def _is_news(failed: Payment, today: date) -> bool:
    return today < failed.paid_date + FAILURE_IS_NEWS or today <= (failed.excused_to_date or date.min)


def _alert_to_verify(account: ServiceAccount, payment: Payment) -> hooks.Alert:
    kind = AlertKind.PAYMENT_UNVERIFIED
    link = account.url("receipt", payment.pk)
    is_needed = balance_of(account) > in_flight(account) or hooks.prepaid([account])
    if is_needed or any(each.expects_payment(account) for each in hooks.everyone):
        text = _("Your payment of %(amount)s does not count until you verify your bank account.")
        return hooks.Alert("warning", say(text, amount=payment.amount), link, _("Verify it"), kind=kind)
    text = _("You have nothing to pay now. Verify your payment of %(amount)s only if you want to pay ahead.")
    return hooks.Alert("info", say(text, amount=payment.amount), link, _("See the payment"), kind=kind)


@hooks.register
class Payments(hooks.Hooks):
    def on_its_way(self, accounts: Collection[ServiceAccount]) -> Iterable[tuple[int, Decimal]]:
        if not accounts:
            return ()
        own = Payment.objects.filter(Among("account", (account.pk for account in accounts)))
        return own.filter(status__in=Payment.IN_FLIGHT).order_by().values_list("account", "amount")

    def payment_changed(self, payment: Payment, today: date) -> None:
        if payment.status == Payment.Status.RETURNED or payment.is_reinstated:
            take_off_the_account(payment, today)
        if payment.status == Payment.Status.RETURNED:
            void_unsent_checks(payment.account, today)

    def holds(self, account: ServiceAccount, today: date) -> Iterable[hooks.Hold]:
        excused = account.payments.filter(excused_to_date__gte=today)
        if last_date := excused.aggregate(last=Max("excused_to_date"))["last"]:
            reason = _("A payment failed on our side, so we will make no shutoff through %(last_date)s.")
            yield hooks.Hold(
                "our_failure", say(reason, last_date=last_date), last_date=last_date, pauses_collection=True
            )

    def alerts(self, account: ServiceAccount, today: date) -> Iterable[hooks.Alert]:
        recent = _latest_payments(account.pk)
        for payment in recent:
            if payment.awaits_verification:
                yield _alert_to_verify(account, payment)
            elif payment.is_held_up:
                yield hooks.Alert("info", why_held_up(payment), kind=AlertKind.PAYMENT_DELAYED)
        if not recent:
            return
        latest = recent[0]
        if clearing := in_flight(account) - sum(payment.amount for payment in recent if payment.is_held_up):
            text = _("%(on_its_way)s is on its way to us. Your balance will show it once it has cleared.")
            yield hooks.Alert("info", say(text, on_its_way=clearing), kind=AlertKind.PAYMENT_ON_ITS_WAY)
        elif latest.problem and _is_news(latest, today) and balance_of(account) > 0:
            failed = _("Your payment of %(amount)s did not go through. %(problem)s")
            text = say(failed, amount=latest.amount, problem=latest.problem)
            yield hooks.Alert("error", text, account.url("pay"), _("Pay another way"), kind=AlertKind.PAYMENT_FAILED)

    def chores(self) -> Iterable[Chore]:
        yield Chore("Simulated returns", Turn.CHARGE, sandbox.due_to_be_returned, one_by_one(sandbox.return_payments))
        yield Chore(
            "Checks on someone else's money",
            Turn.FOLLOW_UP,
            _checks_beside_online_payments,
            one_by_one(void_checks_on_others_money),
        )
        yield Chore("Refunds on closed accounts", Turn.CHASE, _closed_in_credit, one_by_one(_refund_credit))
