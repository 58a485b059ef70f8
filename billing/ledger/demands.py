"""Asking for money. A notice that does so carries the statement, and is kept as a demand."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date

from accounts import bulk
from accounts.customers.models import ServiceAccount
from accounts.notices.compose import Message, addressed, send
from accounts.notices.models import Notice
from accounts.sentences import together
from billing.ledger.models import PaymentDemand
from billing.ledger.statement import Statement, statement_of


def channel_for(account: ServiceAccount, message: Message) -> str:
    """News of what is owed has to reach the customer. With no email or text, it goes by mail."""
    is_reachable = account.email or (account.notices_by == Notice.Channel.TEXT and account.phone)
    return "" if is_reachable or not message.is_worth_a_letter else Notice.Channel.LETTER


def _demand_for(notice: Notice, statement: Statement) -> PaymentDemand:
    """Give the unsaved record of a stored notice that stated this."""
    return PaymentDemand(
        account_id=notice.account_id,
        kind=PaymentDemand.Kind.NOTICE,
        made_date=notice.notice_date,
        amount=statement.amount_due,
        pay_by_date=statement.last_due_date,
        statement=statement.to_json(),
        notice=notice,
    )


def send_with_statement(account: ServiceAccount, message: Message, today: date) -> None:
    """Call it last, once everything that the news brings with it has been posted."""
    send_with_statements({account: (message, statement_of(account, today))}, today)


def send_with_statements(news: Mapping[ServiceAccount, tuple[Message, Statement]], today: date) -> None:
    notices = []
    for account, (message, statement) in news.items():
        with_statement = replace(message, paragraphs=[*message.paragraphs, together(statement.sentences())])
        notices.append((addressed(account, with_statement, today, channel_for(account, message)), statement))
    send([notice for notice, _ in notices])
    asking = [(notice, statement) for notice, statement in notices if statement.amount_due]
    bulk.insert([_demand_for(notice, statement) for notice, statement in asking])
