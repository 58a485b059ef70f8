from collections.abc import Sequence
from datetime import date, timedelta

from django.db.models import Exists, OuterRef, QuerySet
from django.utils.translation import gettext as _

from accounts.customers.models import ServiceAccount
from accounts.notices.compose import Message
from accounts.notices.models import Notice
from accounts.sentences import say
from billing.autopay.models import AutopayDraft
from billing.ledger.demands import send_with_statements
from billing.ledger.models import Remainder
from billing.ledger.statement import statements_of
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
    reminded = [account for account in accounts if account.pk in due_dates]
    statements = statements_of(reminded, today)
    news = {}
    for account in reminded:
        statement = statements[account.pk]
        # What is left of the bill may all be in dispute.
        part = next((part for part in statement.parts if part.due_date == due_dates[account.pk]), None)
        if part is None:
            continue
        figures = {"amount": statement.past_due + part.amount, "due_date": part.due_date}
        if statement.past_due:
            subject = say(_("Reminder: %(amount)s is due, part of it now and the rest by %(due_date)s"), **figures)
        else:
            subject = say(_("Reminder: %(amount)s is due by %(due_date)s"), **figures)
        body = _("This is for %(street)s.") % {"street": account.premises.street}
        news[account] = (Message("reminder", subject, [body], account.url("payments")), statement)
    send_with_statements(news, today)
