from collections.abc import Sequence
from datetime import date, timedelta

from django.db.models import Exists, OuterRef, QuerySet

from accounts.customers.models import ServiceAccount
from accounts.figures import dollars
from accounts.notices.compose import Message, addressed, send
from accounts.notices.models import Notice
from accounts.periods import spell
from billing.autopay.models import AutopayDraft
from billing.ledger.balances import with_balances
from billing.ledger.models import Remainder
from billing.payments.models import Payment
from billing.tariffs.library import terms_on


def bills_to_remind_of(today: date) -> QuerySet[Remainder]:
    ahead = timedelta(days=terms_on(today).reminder_days)
    same = {"account": OuterRef("account")}
    return Remainder.objects.filter(
        ~Exists(Notice.objects.filter(**same, kind="reminder", notice_date__gte=today - ahead)),
        ~Exists(AutopayDraft.objects.filter(**same, is_done=False)),
        ~Exists(Payment.objects.filter(**same, status__in=Payment.IN_FLIGHT)),
        entry__bill__is_statement=False,
        amount__gt=0,
        due_date__range=(today, today + ahead),
        account__wants_reminders=True,
    )


def remind(accounts: Sequence[ServiceAccount], today: date) -> None:
    due_dates = dict(bills_to_remind_of(today).filter(account__in=accounts).values_list("account", "due_date"))
    owed = dict(with_balances(ServiceAccount.objects.filter(pk__in=due_dates)).values_list("pk", "balance"))  # type: ignore[misc]

    def reminder(account: ServiceAccount) -> Notice:
        subject = f"Your bill is due on {spell(due_dates[account.pk] or today)}"
        body = f"You owe {dollars(owed[account.pk])} for {account.premises.street}."
        return addressed(account, Message("reminder", subject, [body], account.url("payments")), today)

    send([reminder(account) for account in accounts if account.pk in due_dates])
