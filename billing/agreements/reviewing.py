"""Whether an agreement is kept, broken or paid off, going by the facts as we now know them."""

from datetime import date

from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.sentences import say
from billing import hooks
from billing.agreements.agreeing import active_agreement, bring_back, end, tell
from billing.agreements.models import Agreement
from billing.agreements.resizing import give_back_what_was_not_owed, take_in_what_came_back
from billing.agreements.restoring import excuse_if_begun_in_error, restore
from billing.collections.debts import collectible, collectible_on
from billing.collections.late_fees import REVISABLE
from billing.ledger.balances import balance_of
from billing.ledger.models import Purpose
from billing.ledger.posting import has_had_final_bill
from billing.tariffs.library import terms_on

Status = Agreement.Status


def break_if_unpaid(account: ServiceAccount, today: date) -> None:
    agreement = active_agreement(account)
    missed = collectible(account, today)
    if agreement is None or missed <= terms_on(today).smallest_debt or hooks.is_collection_paused(account, today):
        return
    rest = agreement.unbilled
    end(agreement, Status.BROKEN, today)
    times_broken = account.ledger.filter(agreement=agreement, purpose=Purpose.CALLED_IN).count()
    bring_back(
        agreement,
        rest,
        today,
        tag=f"broken:{today}/{times_broken}",
        description=_("Payment agreement ended: the rest is due"),
        due_date=today,
        purpose=Purpose.CALLED_IN,
    )
    paragraphs = [say(_("%(amount)s was not paid by its due date, so the agreement has ended."), amount=missed)]
    if rest:
        paragraphs.append(say(_("The %(amount)s that was still to be billed is due today."), amount=rest))
    paragraphs.append(_("If you cannot pay, call us. Nothing will be cut off without a new notice by mail."))
    tell(agreement, _("Your payment agreement has ended"), paragraphs, today)
    excuse_if_begun_in_error(agreement, today)


def review_agreements(account: ServiceAccount, today: date) -> None:
    recent = list(account.agreements.exclude(end_date__lt=today - REVISABLE).order_by("pk"))
    if not recent:
        return

    # 1. Undo any break that rested on a mistake. Restoring one agreement can change the next, so each is read afresh.
    for broken in (each for each in recent if each.status == Status.BROKEN):
        broken.refresh_from_db()
        assert broken.end_date
        if collectible_on(account, broken.end_date) <= terms_on(today).smallest_debt:
            restore(broken, today)
        else:
            excuse_if_begun_in_error(broken, today)

    # 2. Bring what is left to be billed into line with the debt.
    take_in_what_came_back(account.agreements.latest("pk"), today)
    if agreement := active_agreement(account):
        give_back_what_was_not_owed(agreement, today)
        _complete_if_paid(agreement, today)


def _complete_if_paid(agreement: Agreement, today: date) -> None:
    account = agreement.account
    rest = agreement.unbilled
    if rest and (has_had_final_bill(account) or -balance_of(account) >= rest):
        agreement.instalments_billed = agreement.instalment_count
        agreement.save()
        description = _("Payment agreement: the rest")
        bring_back(agreement, rest, today, tag="closed", description=description, purpose=Purpose.PAID_OFF)
        record(account, None, f"Billed the rest of {agreement}")

    if not agreement.unbilled and not account.remainders.filter(entry__agreement=agreement, amount__gt=0).exists():
        end(agreement, Status.COMPLETED, today)
        tell(agreement, _("Your payment agreement is paid off"), [_("Thank you. Nothing more is owed on it.")], today)
