from collections.abc import Iterable
from datetime import date

from django.utils.translation import gettext as _

from accounts.customers.models import ServiceAccount
from accounts.sentences import say
from billing import hooks
from billing.payments.models import Payment
from billing.requests.advances import holding
from billing.requests.models import Advance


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
