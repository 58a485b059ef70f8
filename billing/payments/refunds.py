"""Giving a credit balance back."""

from datetime import date
from decimal import Decimal
from uuid import UUID

from django.db import transaction
from django.db.models import QuerySet
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.figures import dollars
from accounts.logins.models import User
from accounts.notices.compose import Message, notify
from accounts.refusals import Refusal
from accounts.sentences import say
from accounts.work import enqueue
from billing import hooks
from billing.ledger.balances import sum_of
from billing.ledger.demands import send_with_statement
from billing.ledger.models import Kind
from billing.ledger.posting import post, post_one, reversal_of
from billing.payments.division import Division, Share, checks_on_others_money, divide_credit, others_payments
from billing.payments.held_checks import advice_on, claim_that_stops_a_check, hold_check
from billing.payments.models import Payment, Refund
from billing.payments.paid_back_twice import take_off_the_account
from billing.payments.payers import holder_id, tell_payer
from billing.payments.reconciliation.models import Discrepancy, note_discrepancy


def refundable(payment: Payment) -> Decimal:
    if payment.status != Payment.Status.POSTED or not payment.processor:
        return Decimal(0)
    return Decimal(payment.amount - sum_of(payment.refunds.exclude(status=Refund.Status.FAILED)))


@transaction.atomic
def refund(
    account: ServiceAccount, amount: Decimal, by: User | None, reason: str, today: date, payment: Payment | None = None
) -> Refund:
    """Back to an online payment's card or bank account or, with none named, by check to the holder."""
    account = account.lock()
    division = divide_credit(account, today)
    _require_credit(division, amount)
    if payment and amount > (most := refundable(account.payments.get(pk=payment.pk))):
        raise Refusal("more_than_paid", say(_("At most %(most)s can go back to that payment."), most=most))
    if payment and _is_anothers(payment, today):
        _require_share(division.share_of(payment), amount)
    elif amount > division.holders:
        told = _(
            "Only %(holders_share)s of the credit is the account holder's. The rest was paid by someone else, and "
            "goes back to their card or bank account."
        )
        raise Refusal("someone_elses_money", say(told, holders_share=division.holders))
    elif payment is None and (claim := claim_that_stops_a_check(account, today)):
        raise Refusal("claim_unconfirmed", advice_on(claim))
    return _make(Refund(account=account, amount=amount, payment=payment, refund_date=today), by, reason)


@transaction.atomic
def refund_credit(account: ServiceAccount, amount: Decimal, by: User | None, reason: str, today: date) -> list[Refund]:
    """Give each payer's part back to their payment, and then the holder's by check. A stuck part is left for staff."""
    account = account.lock()
    division = divide_credit(account, today)
    _require_credit(division, amount)
    parts: list[tuple[Payment | None, Decimal]] = []
    for share in division.others:
        if share.is_stuck:
            _hand_to_staff(share.payment, share.amount)
        else:
            parts.append((share.payment, share.amount))
    claim = claim_that_stops_a_check(account, today)
    if claim is None:
        parts.append((None, division.holders))
    elif division.holders:
        hold_check(claim, account, division.holders, today)

    made = []
    for payment, most in parts:
        part = min(most, amount)
        if part > 0:
            made.append(_make(Refund(account=account, amount=part, payment=payment, refund_date=today), by, reason))
            amount -= part
    return made


@transaction.atomic
def send_check_to_payer(payment: Payment, *, name: str, address: str, by: User, reason: str, today: date) -> Refund:
    """For someone else's money that cannot go back to their card or bank account."""
    account = payment.account.lock()
    share = divide_credit(account, today).share_of(payment)
    if share is None or not share.is_stuck:
        raise Refusal("not_stuck", _("Nothing of this payment is waiting for a check to its payer."))
    check = Refund(
        account=account,
        amount=share.amount,
        refund_date=today,
        check_for=payment,
        payee_name=name,
        payee_address=address,
    )
    return _make(check, by, reason)


def _require_credit(division: Division, amount: Decimal) -> None:
    if not 0 < amount <= division.total:
        told = _("A refund comes out of the account's credit, less any debt set aside, which is %(credit)s.")
        raise Refusal("more_than_credit", say(told, credit=division.total))


def _require_share(share: Share | None, amount: Decimal) -> None:
    most = share.amount if share else Decimal(0)
    if amount > most:
        told = _("Only %(most)s of the credit came from that payment, so no more can go back to it.")
        raise Refusal("someone_elses_money", say(told, most=most))


def _is_anothers(payment: Payment, today: date) -> bool:
    return others_payments(payment.account, today).filter(pk=payment.pk).exists()


def _make(made: Refund, by: User | None, reason: str) -> Refund:
    account = made.account
    today = made.refund_date
    made.status = Refund.Status.QUEUED if made.payment else Refund.Status.CHECK_DUE
    made.save()
    subject = _post(made, by)
    record(account, by, f"Made {made} of {dollars(made.amount)}", reason)
    if made.payment:
        from billing.payments.tasks import send_refund  # It reports failures back to this module.

        enqueue(send_refund, made.pk)
        where = _("It can take ten business days to show.")
    elif made.check_for:
        where = _("It could not go back to the card or bank account that it came from.")
    else:
        where = say(_("It will go to %(address)s."), address=account.postal_address)
    message = Message("refund", subject, [where], account.url("payments"))
    notify(account, message, today)
    if source := made.payment or made.check_for:
        tell_payer(account, source.payer_id, message, today)
        _stuck_refunds(source).update(explanation=f"{made} was made.")
    else:
        _take_off_the_staffs_list(made)
    return made


def _take_off_the_staffs_list(check: Refund) -> None:
    """The holder's own money was listed there while their claim was in doubt."""
    account = check.account
    listed = Discrepancy.objects.filter(kind=Discrepancy.Kind.CHECK_HELD, account=account, explanation="")
    for failed in account.refunds.filter(is_undeliverable=True).select_related("payment"):
        if failed.payment and not _is_anothers(failed.payment, check.refund_date):
            listed |= _stuck_refunds(failed.payment)
    listed.update(explanation=f"{check} was made.")


def _stuck_refunds(payment: Payment) -> QuerySet[Discrepancy]:
    return Discrepancy.objects.filter(
        kind=Discrepancy.Kind.STUCK_REFUND,
        account=payment.account_id,
        reference__startswith=f"{payment.plan}/",
        explanation="",
    )


def _hand_to_staff(payment: Payment, amount: Decimal) -> None:
    """It is listed once for each try, however many days it waits."""
    tries = payment.refunds.count() + payment.checks.count()
    advice = f"Ask {payment.payer} for a name and address. Then open {payment} and send a check to the payer."
    reference = f"{payment.plan}/{tries}"
    note_discrepancy(Discrepancy.Kind.STUCK_REFUND, reference, amount, account=payment.account, detail=advice)


@transaction.atomic
def refunded_at_processor(payment: Payment, amount: Decimal, today: date, *, reference: str, token: UUID) -> None:
    """Someone sent money back from the processor's dashboard. Whatever it had paid is due with the next bill."""
    account = payment.account.lock()
    if account.refunds.filter(token=token).exists():
        return
    sent = {"status": Refund.Status.SENT, "reference": reference, "token": token}
    made = Refund.objects.create(account=account, amount=amount, payment=payment, refund_date=today, **sent)
    subject = _post(made, None)
    record(account, None, f"Recorded {made} of {dollars(amount)}", f"It was made at the processor, as {reference}")
    for check in account.refunds.filter(status=Refund.Status.CHECK_DUE).order_by("-pk"):
        if _has_gone_uncovered(made):
            _void(check, today)
    # The next sweep asks the processor about these, and stops any that have lost their credit.
    account.refunds.filter(status=Refund.Status.QUEUED).update(next_attempt_at=None)
    hooks.reconsider(account, today)
    told = _("It comes out of your payment of %(paid_date)s, and can take ten business days to show.")
    message = Message("refund", subject, [say(told, paid_date=payment.paid_date)], account.url("payments"))
    send_with_statement(account, message, today)
    tell_payer(account, payment.payer_id, message, today)


def _way(made: Refund) -> str:
    if made.payment is None:
        return _("by check to the person who paid it") if made.check_for else _("by check")
    is_anothers = _is_anothers(made.payment, made.refund_date)
    way = _("to the %(method)s that paid it") if is_anothers else _("to your %(method)s")
    return say(way, method=made.payment.get_method_display().lower()) + " (simulated)" * made.payment.is_simulated


def _post(made: Refund, by: User | None) -> str:
    """Give the subject of its notice."""
    way = _way(made)
    post_one(
        made.account,
        made.refund_date,
        kind=Kind.REFUND,
        source=made.plan,
        plan=made.plan,
        description=f"Refund {way}",
        amount=made.amount,
        refund=made,
        posted_by=by,
    )
    return say(_("We are refunding %(amount)s %(way)s"), amount=made.amount, way=way)


@transaction.atomic
def record_check(made: Refund, number: str, by: User) -> None:
    account = made.account.lock()
    waiting = account.refunds.filter(pk=made.pk, status=Refund.Status.CHECK_DUE)
    if not waiting.update(status=Refund.Status.SENT, reference=number):
        raise Refusal("not_due", "No check is due for this refund.")
    record(account, by, f"Sent check {number} for {made}")


def void_unsent_checks(account: ServiceAccount, today: date) -> None:
    """Stop the checks that the account no longer has the credit for, newest first, and say so."""
    for made in account.refunds.filter(status=Refund.Status.CHECK_DUE).order_by("-pk"):
        if _has_gone_uncovered(made):
            _void(made, today)
    void_checks_on_others_money(account, today)


def void_checks_on_others_money(account: ServiceAccount, today: date) -> None:
    """The holder's own payment has come back since the check was queued, or the account has changed hands."""
    for made in account.refunds.filter(status=Refund.Status.CHECK_DUE, check_for=None).order_by("-pk"):
        if made.pk in checks_on_others_money(account, today):
            _void(made, today)


def has_lost_its_credit(queued: Refund) -> bool:
    """A payment has come back since it was queued, or the same credit was refunded in the processor's dashboard."""
    if queued.payment and queued.payment.status == Payment.Status.RETURNED:
        return True
    return queued.account.remainders.filter(entry__refund__gte=queued.pk, amount__gt=0).exists()


@transaction.atomic
def void_unsent_refund(queued: Refund, today: date) -> None:
    account = queued.account.lock()
    if unsent := account.refunds.filter(pk=queued.pk, status=Refund.Status.QUEUED).first():
        _void(unsent, today)
        hooks.reconsider(account, today)


def _void(unsent: Refund, today: date) -> None:
    account = unsent.account
    _undo(unsent, "Refund cancelled", "The credit behind it was gone before it was sent", today)
    subject = say(_("We canceled your refund of %(amount)s"), amount=unsent.amount)
    why = _("Your account no longer has that much credit. Any credit that is left is still yours.")
    send_with_statement(account, Message("refund_failed", subject, [why], account.url("payments")), today)


def _has_gone_uncovered(made: Refund) -> bool:
    return made.account.remainders.filter(entry__refund=made, amount__gt=0).exists()


def _undo(made: Refund, description: str, reason: str, today: date) -> bool:
    unfailed = Refund.objects.filter(pk=made.pk).exclude(status=Refund.Status.FAILED)
    if undone := bool(unfailed.update(status=Refund.Status.FAILED, problem=reason[:500])):
        post([reversal_of(made.account.ledger.get(refund=made, kind=Kind.REFUND), description, today)])
        record(made.account, None, f"{made} failed", reason)
    return undone


@transaction.atomic
def refund_failed(made: Refund, reason: str, today: date) -> None:
    """The money came back to us, so it is the customer's credit again."""
    account = made.account.lock()
    if not _undo(made, "Refund that could not be delivered", reason, today):
        return
    account.refunds.filter(pk=made.pk).update(is_undeliverable=True)
    payment = account.payments.get(pk=made.payment_id) if made.payment_id else None
    if payment:
        take_off_the_account(payment, today)
    hooks.reconsider(account, today)
    subject = say(_("Your refund of %(amount)s did not arrive"), amount=made.amount)
    told = _("It is back on your account as a credit. Call us to have it sent another way.")
    if payment and _is_anothers(payment, today):
        if payment.returned_amount and not divide_credit(account, today).share_of(payment):
            # Their bank has taken the payment back, so nothing is left to send them.
            return
        _hand_to_staff(payment, made.amount)
        if payment.payer_id != holder_id(account, today):
            ask = _(
                "Your card or bank would not take it. Call us with your name and address, and we will send a check."
            )
            tell_payer(account, payment.payer_id, Message("refund_failed", subject, [ask]), today)
            subject = say(_("A refund of %(amount)s did not reach the person who paid it"), amount=made.amount)
            told = _("It shows as a credit on your account until we have sent it to them another way.")
    notify(account, Message("refund_failed", subject, [told]), today)
