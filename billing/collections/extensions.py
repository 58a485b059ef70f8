"""Once a year, a customer who is not past due may put off a due date by a few days, with no fee."""

from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal

from django.db import transaction
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.logins.models import User
from accounts.notices.compose import Message
from accounts.periods import add_months
from accounts.refusals import Refusal
from accounts.sentences import say
from billing import hooks
from billing.ledger.demands import send_with_statement
from billing.ledger.models import Kind, Postponement
from billing.ledger.postponing import postpone
from billing.ledger.statement import statement_of
from billing.tariffs.library import terms_on

_MONTHS_BETWEEN = 12


@dataclass(frozen=True)
class ExtensionOffer:
    amount: Decimal
    due_date: date
    most_days: int

    @property
    def latest_date(self) -> date:
        return self.due_date + timedelta(days=self.most_days)


def offer_extension(account: ServiceAccount, today: date) -> ExtensionOffer:
    """Give what the account could have today, or a refusal that says what to do instead."""
    statement = statement_of(account, today)
    if statement.is_prepaid:
        raise Refusal("prepaid", _("A prepaid account has no due date to put off."))
    if statement.past_due:
        why = _("%(amount)s is already past due. Pay that first, or ask for a payment agreement.")
        raise Refusal("past_due", say(why, amount=statement.past_due))

    bill_dates = set(account.remainders.filter(kind=Kind.BILL).values_list("due_date", flat=True))
    part = next((part for part in statement.parts if part.due_date in bill_dates), None)
    if part is None:
        raise Refusal("nothing_due", _("You have no unpaid bill, so there is no due date to put off."))

    last = _last_extension(account)
    if last and today < add_months(last.made_date, _MONTHS_BETWEEN):
        why = _(
            "You can have more time once in %(months)s months, next from %(again_date)s. "
            "You can ask for a payment agreement."
        )
        again_date = add_months(last.made_date, _MONTHS_BETWEEN)
        raise Refusal("extended_lately", say(why, months=_MONTHS_BETWEEN, again_date=again_date))
    return ExtensionOffer(amount=part.amount, due_date=part.due_date, most_days=terms_on(today).extension_days)


def _last_extension(account: ServiceAccount) -> Postponement | None:
    """One does not count if a failure of ours then gave the customer even longer."""
    ours = (Postponement.Reason.MAILING, Postponement.Reason.OUR_FAILURE, Postponement.Reason.DRAFT_STOPPED)
    overtaken = account.postponements.filter(reason__in=ours).exclude(from_date=None)
    extensions = account.postponements.filter(reason=Postponement.Reason.EXTENSION)
    return extensions.exclude(to_date__in=overtaken.values("from_date")).order_by("pk").last()


def may_extend(account: ServiceAccount, today: date) -> bool:
    try:
        offer_extension(account, today)
    except Refusal:
        return False
    return True


@transaction.atomic
def extend(account: ServiceAccount, days: int, by: User, today: date, reason: str = "") -> Postponement:
    account = account.lock()
    offer = offer_extension(account, today)
    if not 1 <= days <= offer.most_days:
        raise Refusal("bad_days", say(_("Choose from 1 to %(days)s days."), days=offer.most_days))

    new_date = offer.due_date + timedelta(days=days)
    record(account, by, f"Took an extension of {days} days", reason)
    made = postpone(
        account, from_date=offer.due_date, to_date=new_date, reason=Postponement.Reason.EXTENSION, by=by, today=today
    )
    hooks.reconsider(account, today)

    paragraphs = [_("You asked for more time, and there is no fee for it.")]
    if account.autopay_drafts.filter(is_done=False, draft_date=new_date).exists():
        paragraphs.append(_("Autopay will wait for the new date."))
    subject = say(_("Your bill is now due on %(due_date)s"), due_date=new_date)
    send_with_statement(account, Message("due_date", subject, paragraphs, account.url("payments")), today)
    return made
