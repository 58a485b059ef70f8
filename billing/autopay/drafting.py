from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal

from django.db.models import Q, QuerySet
from django.utils.translation import gettext as _

from accounts import bulk
from accounts.customers.models import ServiceAccount
from accounts.notices.compose import Message, notify
from accounts.periods import DAY
from accounts.sentences import say
from billing import hooks
from billing.autopay.enrolling import active_autopay, trouble_with_autopay
from billing.autopay.models import Autopay, AutopayDraft
from billing.bills.drafting import Draft
from billing.bills.models import Bill
from billing.chores import Chore, Turn, one_by_one
from billing.disputes.models import Dispute
from billing.ledger.balances import sum_of
from billing.ledger.demands import send_with_statement
from billing.ledger.statement import debts_of, statements_of
from billing.payments.in_flight import has_untried_payment
from billing.payments.models import Payment, SavedMethod
from billing.payments.payers import is_holders_method, tell_payer
from billing.payments.paying import SMALLEST, charge, in_parts
from billing.rating.lines import ZERO

LONGEST_WAIT = 2 * DAY


def drafts_due(today: date) -> QuerySet[AutopayDraft]:
    return AutopayDraft.objects.filter(is_done=False, draft_date__lte=today)


def make_drafts(account: ServiceAccount, today: date) -> None:
    """Take what is still owed, and never more than the bill said. A draft made late counts from its own date."""
    at_checkout = account.payments.filter(status=Payment.Status.STARTED, paid_date__gte=today - DAY)
    may_be_paying = at_checkout.exists() or has_untried_payment(account, today)
    autopay = active_autopay(account)
    for draft in drafts_due(today).filter(account=account).order_by("draft_date", "pk"):
        if may_be_paying and today < draft.draft_date + LONGEST_WAIT:
            return  # They have begun a payment by hand. Tomorrow will tell.
        owed = debts_of(account).owed(due_by=draft.draft_date, on=today + DAY, with_deposits=True)
        amount = min(owed, most_to_take(draft, autopay.saved_method, today)) if autopay else ZERO
        if autopay and amount >= SMALLEST:
            for part in in_parts(amount):
                paid = {"amount": part, "channel": Payment.Channel.AUTOPAY}
                draft.payment = charge(account, autopay.saved_method, draft.draft_date, today, **paid)
        draft.is_done = True
        draft.save()


def next_draft(account: ServiceAccount) -> AutopayDraft | None:
    return account.autopay_drafts.filter(is_done=False).order_by("draft_date", "pk").first()


def limit_on_anothers_method(account: ServiceAccount, today: date) -> Decimal | None:
    """The most that the coming drafts can take. None unless autopay is on someone else's method."""
    autopay = active_autopay(account)
    if autopay is None or is_holders_method(autopay.saved_method, account, today):
        return None
    coming = account.autopay_drafts.filter(is_done=False).select_related("bill")
    return sum((most_to_take(draft, autopay.saved_method, today) for draft in coming), ZERO)


def most_to_take(draft: AutopayDraft, saved: SavedMethod, today: date) -> Decimal:
    """Someone else's method pays only the bill's own amount, once, however it is corrected or disputed.

    The rest of what is due can be run up by others, with an old debt, a fee or a payment that they take back.
    """
    account = draft.account
    if is_holders_method(saved, account, today):
        return Decimal(draft.most)
    same_period = {"bill__start_date": draft.bill.start_date}
    own_amount = sum_of(account.ledger.filter(**same_period))
    made = account.autopay_drafts.filter(**same_period).exclude(payment__status=Payment.Status.FAILED)
    taken = sum_of(made, "payment__amount") - sum_of(made, "payment__returned_amount")
    return max(min(Decimal(draft.most), own_amount - taken), ZERO)


def _announce_on_anothers_method(draft: AutopayDraft, saved: SavedMethod, today: date) -> None:
    """The saver does not get the bill, and the holder must not count on autopay for more than it will take."""
    account = draft.account
    most = most_to_take(draft, saved, today)
    if most >= SMALLEST:
        subject = say(_("Autopay will draw on %(draft_date)s"), draft_date=draft.draft_date)
        told = _("We will take up to %(most)s from your %(method)s. To stop it, turn autopay off online or call us.")
        message = Message("autopay", subject, [say(told, most=most, method=saved.unlabeled)], account.url("autopay"))
        tell_payer(account, saved.saved_by_id, message, today)
    if most < draft.most:
        told = _(
            "Autopay is on someone else's %(method)s, so on %(draft_date)s it will take at most %(most)s. "
            "Please pay the rest yourself."
        )
        paragraphs = [say(told, method=saved.unlabeled, draft_date=draft.draft_date, most=most)]
        subject_for_holder = _("Autopay will not pay all that is due")
        send_with_statement(account, Message("autopay", subject_for_holder, paragraphs, account.url("pay")), today)


def _remark(draft: Draft, saved: SavedMethod, today: date) -> str:
    if not is_holders_method(saved, draft.account, today):
        remark = _(
            "Autopay: when this bill is due, we will take its own amount from someone else's %(method)s. "
            "Anything else that is due is yours to pay."
        )
        return say(remark, method=saved.unlabeled)
    if draft.replaces:
        remark = _("Autopay: on each due date that is still to come, we will take what is due from your %(method)s.")
        return say(remark, method=saved.unlabeled)
    remark = _("Autopay: on %(draft_date)s we will take what is due from your %(method)s.")
    return say(remark, draft_date=draft.due_date, method=saved.unlabeled)


@hooks.register
class Drafts(hooks.Hooks):
    only_with = (Autopay,)

    def add_to_bills(self, drafts: Sequence[Draft], today: date) -> None:
        methods = _methods(draft.account.pk for draft in drafts)
        for draft in drafts:
            if draft.account.pk in methods:
                draft.remarks.append(_remark(draft, methods[draft.account.pk], today))

    def bills_issued(self, bills: Sequence[Bill], today: date) -> None:
        methods = _methods(bill.account_id for bill in bills)
        on_autopay = [bill for bill in bills if bill.account_id in methods]
        if not on_autopay:
            return
        statements = statements_of([bill.account for bill in on_autopay], today)
        drafts = []
        for bill in on_autopay:
            statement = statements[bill.account_id]
            dates = [part.due_date for part in statement.parts] if bill.replaces else [bill.due_date]
            for day in dates:
                drafts.append(AutopayDraft(bill=bill, account=bill.account, draft_date=day, most=statement.amount_due))
        bulk.insert(drafts)
        for draft in drafts:
            saved = methods[draft.account_id]
            if not is_holders_method(saved, draft.account, today):
                _announce_on_anothers_method(draft, saved, today)

    def due_date_moved(self, account: ServiceAccount, from_date: date, to_date: date, today: date) -> None:
        # One that was canceled moves too, because turning autopay back on revives it.
        is_to_come = Q(is_done=False) | Q(payment=None, draft_date__gt=today)
        for draft in account.autopay_drafts.filter(is_to_come, draft_date=from_date):
            if not account.autopay_drafts.filter(bill=draft.bill_id, draft_date=to_date).exists():
                draft.draft_date = to_date
                draft.save()

    def account_changed(self, account: ServiceAccount, today: date) -> None:
        """What autopay left during a dispute, it has to come back for."""
        for dispute in account.disputes.filter(protected_to_date__gte=today, withheld__gt=0):
            if autopay := active_autopay(account):
                _draft_what_was_held_back(dispute, autopay.saved_method, today)

    def alerts(self, account: ServiceAccount, today: date) -> Iterable[hooks.Alert]:
        trouble = trouble_with_autopay(account, today)
        if trouble and today in account.service and not hooks.prepaid([account]):
            action = _("Verify it") if trouble.verification_url else _("Set up autopay again")
            yield hooks.Alert("warning", trouble.text, account.url("autopay"), action, kind=hooks.AlertKind.AUTOPAY)

    def chores(self) -> Iterable[Chore]:
        yield Chore("Autopay drafts", Turn.COLLECT, drafts_due, one_by_one(make_drafts))


def _draft_what_was_held_back(dispute: Dispute, saved: SavedMethod, today: date) -> None:
    """It is due when its protection ends, or later if it is part of a bill whose own date is later."""
    assert dispute.protected_to_date
    account = dispute.account
    pending = account.autopay_drafts.filter(is_done=False)
    is_planned = pending.filter(bill=dispute.bill_id, draft_date__gte=dispute.protected_to_date).exists()
    if dispute.closed_date != today and not is_planned:
        return  # Autopay was not on when it was answered.

    left_it_out = pending.filter(bill__issue_date__lte=dispute.closed_date, draft_date__gt=dispute.protected_to_date)
    for day in sorted({dispute.protected_to_date, *left_it_out.values_list("draft_date", flat=True)}):
        draft, is_new = account.autopay_drafts.get_or_create(
            bill_id=dispute.bill_id, draft_date=day, defaults={"most": dispute.withheld}
        )
        if is_new:
            subject = say(_("Autopay will draw on %(draft_date)s"), draft_date=day)
            told = _("It will take any of the disputed %(disputed)s that is due by then and still unpaid.")
            notify(account, Message("autopay", subject, [say(told, disputed=dispute.withheld)]), today)
            if not is_holders_method(saved, account, today):
                _announce_on_anothers_method(draft, saved, today)


def _methods(accounts: Iterable[int]) -> dict[int, SavedMethod]:
    active = SavedMethod.objects.filter(account__in=list(accounts), autopay__status=Autopay.Status.ACTIVE)
    return {saved.account_id: saved for saved in active.only("account", "method", "saved_by")}
