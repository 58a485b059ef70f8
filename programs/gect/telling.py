from collections.abc import Sequence
from datetime import date

from accounts.customers.models import ServiceAccount
from accounts.notices.compose import Message, notify
from programs.gect.options import SLUG


def tell(account: ServiceAccount, subject: str, paragraphs: Sequence[str], today: date) -> None:
    notify(account, Message(SLUG, f"Green Energy Choice: {subject}", paragraphs, account.url("program", SLUG)), today)
