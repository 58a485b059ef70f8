from collections.abc import Sequence
from datetime import date

from django.utils.translation import gettext as _

from accounts.customers.models import ServiceAccount
from accounts.notices.compose import Message, notify
from accounts.sentences import say
from programs.gect.options import SLUG


def tell(account: ServiceAccount, subject: str, paragraphs: Sequence[str], today: date) -> None:
    titled = say(_("Green Energy Choice: %(subject)s"), subject=subject)
    notify(account, Message(SLUG, titled, paragraphs, account.url("program", SLUG)), today)
