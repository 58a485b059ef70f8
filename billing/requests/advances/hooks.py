from collections.abc import Iterable
from datetime import date

from django.db.models import F, QuerySet
from django.utils.translation import gettext as _

from accounts.customers.models import ServiceAccount
from accounts.sentences import say, together
from billing import hooks
from billing.chores import Chore, Turn, one_by_one
from billing.payments.in_flight import in_flight
from billing.payments.models import Payment
from billing.requests.advances import holding
from billing.requests.advances.steps import TIME_TO_FINISH_PAYING, lapsing_in_words
from billing.requests.handling import cancel
from billing.requests.models import Advance


def _left_part_paid(today: date) -> QuerySet[Advance]:
    """Find those of closed accounts that hold money for work that cannot start."""
    long_enough_ago = today - TIME_TO_FINISH_PAYING
    part_paid = Advance.objects.filter(unpaid__gt=0, unpaid__lt=F("amount"), work_start_date=None)
    return part_paid.filter(account__move_out_date__lte=long_enough_ago, accepted_date__lte=long_enough_ago)


def _call_off_part_paid(account: ServiceAccount, today: date) -> None:
    if in_flight(account):
        return
    for advance in _left_part_paid(today).filter(account=account).order_by("pk"):
        why = _("Your account is closed and the advance was not paid in full, so we have canceled this request.")
        cancel(advance.request, None, why)


@hooks.register
class Advances(hooks.Hooks):
    only_with = (Advance,)

    def expects_payment(self, account: ServiceAccount) -> bool:
        return account.advances.filter(unpaid__gt=0).exists()

    def payment_changed(self, payment: Payment, today: date) -> None:
        self.account_changed(payment.account, today)

    def account_changed(self, account: ServiceAccount, today: date) -> None:
        for advance in account.advances.filter(accepted_date__isnull=False, withdrawn_date=None).order_by("pk"):
            holding.let_go_of_what_was_not_paid(advance, today)
            holding.collect(advance, today)

    def alerts(self, account: ServiceAccount, today: date) -> Iterable[hooks.Alert]:
        for advance in account.advances.filter(withdrawn_date=None).order_by("pk"):
            if advance.stage == Advance.Stage.QUOTED:
                text = say(
                    _("We have priced the work that you asked for. Its advance is %(advance)s."), advance=advance.amount
                )
            elif advance.stage == Advance.Stage.TO_PAY:
                text = holding.how_to_pay(advance)
            else:
                continue
            link = account.url("request", advance.request_id)
            yield hooks.Alert("info", text, link, _("See the request"), hooks.AlertKind.ADVANCE)

    def moving_out(self, account: ServiceAccount, today: date) -> Iterable[str]:
        accepted = account.advances.filter(accepted_date__isnull=False, withdrawn_date=None, work_start_date=None)
        if accepted.exists():
            stands = _("Stopping service does not cancel work whose quote you have accepted. Cancel it if you wish.")
            yield together([stands, lapsing_in_words()])

    def chores(self) -> Iterable[Chore]:
        yield Chore("Advances on closed accounts", Turn.FOLLOW_UP, _left_part_paid, one_by_one(_call_off_part_paid))
