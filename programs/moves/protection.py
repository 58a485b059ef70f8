"""What a protection inherits in order to follow its customer. It must also read its rows through `linked_ids`."""

from collections.abc import Iterable
from datetime import date
from typing import ClassVar

from django.db import transaction
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import Customer, ServiceAccount
from accounts.logins.models import User
from accounts.refusals import Refusal
from billing import hooks
from programs.base import Action, Program
from programs.moves.links import link, lock_linked, open_linked, present_account


class Protection(Program):
    is_protection = True
    homes_only: ClassVar[bool] = True

    def barrier(self, account: ServiceAccount, today: date, *, by_staff: bool = False) -> Refusal | None:
        """Someone who has moved may still ask on their old account's page."""
        if today >= account.service.end:
            account = present_account(account, today, homes_only=self.homes_only)
        return super().barrier(account, today, by_staff=by_staff)

    def tell(self, account: ServiceAccount, subject: str, paragraphs: list[str], today: date) -> None:
        super().tell(present_account(account, today, homes_only=self.homes_only), subject, paragraphs, today)

    def moving(self, old: ServiceAccount, new: ServiceAccount | None, today: date) -> Iterable[str]:
        if not self.is_on(old, today):
            return
        if self.homes_only and new and new.customer.kind != Customer.Kind.RESIDENTIAL:
            yield _("%(protection)s is for homes, so it does not move to a business.") % {"protection": self.name}
        else:
            yield _("%(protection)s moves with you, and covers both addresses.") % {"protection": self.name}

    def moved(self, old: ServiceAccount, new: ServiceAccount, by: User, today: date) -> Iterable[str]:
        # The link is made even with nothing to share yet, because the customer may ask for a protection later.
        link(old, new)
        return self.moving(old, new, today)


class ProtectionAction(Action):
    """It takes effect at once at every address that shares the protection."""

    program: ClassVar[Protection]

    def covered_accounts(self) -> list[ServiceAccount]:
        return open_linked(self.account, self.today, homes_only=self.program.homes_only)

    def barrier(self) -> Refusal | None:
        # Having had access to an old account gives nobody a say at the new address.
        is_closed = self.today >= self.account.service.end
        if is_closed and not self.by_staff and any(each.owner != self.by for each in self.covered_accounts()):
            return Refusal("account_closed", _("This account is closed. Only its holder can change this now."))
        return super().barrier()

    @transaction.atomic
    def submit(self, reason: str = "") -> str:
        lock_linked(self.account)
        outcome = super().submit(reason)
        for other in self.covered_accounts():
            if other != self.account:
                record(other, self.by, f"{self.program.name}: {self.title.lower()}, on account {self.account}", reason)
                hooks.reconsider(other, self.today)
        return outcome
