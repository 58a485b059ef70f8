"""What a protection inherits in order to follow its customer. It must also read its rows through `linked_ids`."""

from collections.abc import Iterable
from datetime import date
from functools import cached_property
from typing import ClassVar

from django.db import transaction
from django.utils.translation import gettext as _

from accounts.audit.models import record
from accounts.customers.models import Customer, ServiceAccount
from accounts.customers.rights import Power, Rights
from accounts.logins.models import User
from accounts.notices.compose import Message, notify
from accounts.notices.models import Audience
from accounts.refusals import Refusal
from accounts.sentences import say
from billing import hooks
from programs.base import Action, Program
from programs.moves.links import link, lock_linked, open_linked, present_account
from programs.standing import Status


class Protection(Program):
    is_protection = True
    homes_only: ClassVar[bool] = True
    # Having it tells of someone's health, so only those who see medical facts learn whether it is on.
    is_medical: ClassVar[bool] = False

    def is_hidden_from(self, account: ServiceAccount, person: User, rights: Rights, today: date) -> bool:
        return self.is_medical and not rights.sees_medical

    def status_for(self, account: ServiceAccount, rights: Rights, today: date) -> Status | None:
        """For someone from whom it is not hidden."""
        return self.status(account, today)

    def restore(self, account: ServiceAccount, today: date) -> bool:
        """Take back an ending that was not the customer's. False if they must ask for it again."""
        return False

    def protections(self, account: ServiceAccount, today: date) -> Iterable[str]:
        if self.is_on(account, today):
            yield self.name

    def barrier(self, account: ServiceAccount, today: date, *, by_staff: bool = False) -> Refusal | None:
        """Someone who has moved may still ask on their old account's page."""
        if today >= account.service.end:
            account = present_account(account, today, homes_only=self.homes_only)
        return super().barrier(account, today, by_staff=by_staff)

    def tell(self, account: ServiceAccount, subject: str, paragraphs: list[str], today: date) -> None:
        account = present_account(account, today, homes_only=self.homes_only)
        audience = Audience.MEDICAL if self.is_medical else Audience.EVERYONE
        notify(account, Message(self.slug, subject, paragraphs, self.url(account), audience=audience), today)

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
    # Only the holder can end one, so an action that starts or adds to one says so.
    power = Power.HOLD

    @cached_property
    def is_blind(self) -> bool:
        """Whether this person must not learn, even from what they are offered, if the protection is on."""
        return self.program.is_hidden_from(self.account, self.by, self.rights, self.today)

    def covered_accounts(self) -> list[ServiceAccount]:
        return open_linked(self.account, self.today, homes_only=self.program.homes_only)

    def barrier(self) -> Refusal | None:
        # Having had access to an old account gives nobody a say at the new address.
        is_closed = self.today >= self.account.service.end
        if is_closed and not self.by_staff and any(each.owner != self.by for each in self.covered_accounts()):
            return Refusal("account_closed", _("This account is closed. Only its holder can change this now."))
        if refusal := self.rights.refusal(self.power):
            return refusal
        if not self.is_blind:
            return super().barrier()
        if self.is_joining:
            # Staff are spared the limits on repeats, which are the barriers that would tell of an earlier hold.
            return self.program.barrier(self.account, self.today, by_staff=True)
        return Refusal(
            "private", _("Only the account's holder, or someone whom they let see medical facts, can do this.")
        )

    @transaction.atomic
    def submit(self, reason: str = "") -> str:
        lock_linked(self.account)
        if self.by_staff and self.power == Power.HOLD and not reason:
            raise Refusal("needs_reason", "Say why, and how you know that the customer wants it.")
        if self.is_blind and not self.barrier():
            if self.program.is_on(self.account, self.today):
                record(self.account, self.by, f"{self.program.name}: asked for it, and it was on already")
                return _("Thank you. The account has this protection, and we have told its holder.")
            if self.program.barrier(self.account, self.today):
                raise Refusal("call_us", _("We cannot start this online. Call us now, and we can start it for you."))
        was_on = self.program.is_on(self.account, self.today)
        outcome = super().submit(reason)
        for other in self.covered_accounts():
            if other != self.account:
                record(other, self.by, f"{self.audited_as()}, on account {self.account}", reason)
                hooks.reconsider(other, self.today)
        if was_on and not self.program.is_on(self.account, self.today):
            subject = say(_("%(protection)s has ended"), protection=self.program.name)
            self.program.tell(self.account, subject, [_("If you did not ask for that, call us now.")], self.today)
        return outcome
