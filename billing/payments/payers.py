"""Whose card or bank account it is. Only its owner may use it or see its label, and their money goes back to it."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

from accounts.customers.models import ServiceAccount
from accounts.customers.rights import Power, Rights, Role, rights_of
from accounts.logins.models import User
from accounts.notices.compose import Message, addressed_to_login, send
from accounts.notices.models import Audience
from billing.payments.models import Payment, SavedMethod


@dataclass(frozen=True)
class Person:
    """Someone who is looking at an account's payments, or acting on them."""

    user: User
    account: ServiceAccount
    rights: Rights

    def may(self, power: Power) -> bool:
        """Staff can take a payment or set up autopay for a caller, on an account that is not their own."""
        return self.rights.include(power) or (self.rights.role is None and self.user.is_staff)

    def require(self, power: Power) -> None:
        if not self.may(power):
            self.rights.require(power)

    def owns(self, saved: SavedMethod) -> bool:
        return saved.saved_by_id == self.user.pk if saved.saved_by_id else self.rights.is_holder

    def paid(self, payment: Payment) -> bool:
        return payment.payer_id == self.user.pk if payment.payer_id else self.rights.is_holder

    def usable_method(self) -> SavedMethod | None:
        """Find the saved method that they may pay with."""
        saved = self.account.saved_methods.filter(status=SavedMethod.Status.READY).first()
        if saved is None or not self.owns(saved):
            return None
        is_from_before_their_claim = self.rights.role == Role.CLAIMANT and saved.saver_role != Role.CLAIMANT
        return None if is_from_before_their_claim else saved

    def name_of(self, saved: SavedMethod) -> str:
        return str(saved) if self.owns(saved) else saved.get_method_display()

    def saver_of(self, saved: SavedMethod) -> str | None:
        """Only the holder learns whose method someone else's is."""
        if self.rights.is_holder and saved.saved_by and not self.owns(saved):
            return saved.saved_by.email
        return None

    def how(self, payment: Payment) -> str:
        return payment.how_with_label if self.paid(payment) else payment.how

    def checkout_url(self, payment: Payment) -> str | None:
        return payment.pay_url if self.paid(payment) and self.rights.may_pay else None

    def without_others_labels(self, text: str) -> str:
        """Ledger entries, bills and notices that were written by earlier releases name the method."""
        for saved in self._others_methods:
            text = text.replace(saved.label, saved.unlabeled)
        return text

    @cached_property
    def _others_methods(self) -> list[SavedMethod]:
        return [saved for saved in self.account.saved_methods.exclude(label="") if not self.owns(saved)]


def person_on(account: ServiceAccount, user: User, today: date) -> Person:
    return Person(user, account, rights_of(user, account, today))


def holder_id(account: ServiceAccount, today: date) -> int | None:
    """A claimant is not yet the holder."""
    return account.owner_id if account.owner and rights_of(account.owner, account, today).is_holder else None


def is_holders_method(saved: SavedMethod, account: ServiceAccount, today: date) -> bool:
    return saved.saved_by_id is None or saved.saved_by_id == holder_id(account, today)


def payer_fields(payer: User | None, account: ServiceAccount, today: date) -> dict[str, object]:
    """What a payment records of whose money it is, since who holds the account can change."""
    role = rights_of(payer, account, today).role if payer else None
    return {"payer": payer, "payer_role": role or ""}


def tell_payer(account: ServiceAccount, payer_id: int | None, message: Message, today: date) -> None:
    """Write to their own login, unless they are the holder, who gets the account's notices.

    They may no longer have access, so the message must say nothing of the account's balance.
    """
    if payer_id is None or payer_id == holder_id(account, today):
        return
    payer = User.objects.get(pk=payer_id)
    if rights_of(payer, account, today).role is None:
        message = replace(message, link="")
    # The copy that stays on the account names them.
    send([addressed_to_login(account, replace(message, audience=Audience.HOLDER), today, payer)])
