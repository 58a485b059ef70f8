"""What a program says of itself. Its page, its API and its buttons in the admin are all made from this."""

from collections.abc import Iterable
from datetime import date
from functools import cached_property
from typing import Any, ClassVar

from django import forms
from django.db import transaction
from rest_framework.serializers import Serializer

from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.customers.rights import HOLDERS_RIGHTS, Power, Rights, rights_of
from accounts.logins.models import User
from accounts.notices.compose import Message, notify
from accounts.refusals import Refusal
from billing import hooks
from programs.consent import Consent
from programs.inputs import Input, input_of
from programs.privacy import as_shown_to
from programs.standing import Status
from programs.utilities import OTHER_UTILITY, is_another_utilitys


class Program(hooks.Hooks):
    slug: ClassVar[str]
    name: ClassVar[str]
    summary: ClassVar[str]
    # Which heading it goes under, and where.
    is_protection: ClassVar[bool] = False
    position: ClassVar[int]
    is_for_homes: ClassVar[bool] = True
    actions: ClassVar[list[type["Action"]]]
    # What this one ends or takes over, where a conflict would otherwise keep the customer out.
    displaces: ClassVar[tuple[str, ...]] = ()
    # The type that the API gives to its status's `details`.
    details_serializer: ClassVar[type[Serializer[Any]] | None] = None

    def is_on(self, account: ServiceAccount, today: date) -> bool:
        """True from the moment of asking to join, so that nothing that conflicts can slip in meanwhile."""
        raise NotImplementedError

    def status(self, account: ServiceAccount, today: date) -> Status | None:
        raise NotImplementedError

    def effect(self, account: ServiceAccount, today: date) -> str:
        """What it would mean for this customer, in their own dollars."""
        raise NotImplementedError

    def barriers(self, account: ServiceAccount, today: date, *, by_staff: bool) -> Iterable[Refusal]:
        """Its own reasons for turning the account away."""
        return ()

    def end(self, account: ServiceAccount, why: str, today: date) -> None:
        """Needed only by a program that another displaces."""
        raise NotImplementedError

    def barrier(self, account: ServiceAccount, today: date, *, by_staff: bool = False) -> Refusal | None:
        if today >= account.service.end:
            return Refusal("account_closed", "This account is closed.")
        # The protections are the Commission's, and hold for every utility.
        if not self.is_protection and is_another_utilitys(account):
            return Refusal("other_utility", OTHER_UTILITY)
        own = next(iter(self.barriers(account, today, by_staff=by_staff)), None)
        return own or hooks.objection(account, [self.slug], today)

    def url(self, account: ServiceAccount) -> str:
        return account.url("program", self.slug)

    def tell(self, account: ServiceAccount, subject: str, paragraphs: list[str], today: date) -> None:
        notify(account, Message(self.slug, subject, paragraphs, self.url(account)), today)


class Action(forms.Form):
    """One thing that a person can do in a program. Its fields are the form on the page and the body in the API."""

    slug: ClassVar[str]
    title: ClassVar[str]
    # Joining is what barriers and conflicts stand in the way of.
    is_joining: ClassVar[bool] = False
    needs_consent: ClassVar[bool] = False
    moves_money: ClassVar[bool] = False
    # The form is shown again with its own figures in `terms` before anything is done.
    is_previewed: ClassVar[bool] = False
    power: ClassVar[Power] = Power.MANAGE
    program: ClassVar[Program]
    account: ServiceAccount

    def __init__(
        self,
        account: ServiceAccount,
        by: User,
        today: date,
        data: Any = None,
        files: Any = None,
        *,
        by_staff: bool = False,
    ) -> None:
        super().__init__(data, files)
        self.account = account
        self.by = by
        self.today = today
        self.by_staff = by_staff
        if self.needs_consent:
            self.fields["accept_terms"] = forms.BooleanField(label="The customer agrees" if by_staff else "I agree")

    @cached_property
    def rights(self) -> Rights:
        """Staff act for the holder."""
        return HOLDERS_RIGHTS if self.by_staff else rights_of(self.by, self.account, self.today)

    def is_offered(self) -> bool:
        """Whether it makes sense in the account's present state."""
        return self.program.is_on(self.account, self.today) != self.is_joining

    def barrier(self) -> Refusal | None:
        if not self.is_offered():
            return Refusal("not_offered", f"'{self.title}' does not apply to this account now.")
        if not self.is_joining:
            return None
        refusal = self.program.barrier(self.account, self.today, by_staff=self.by_staff)
        return refusal and as_shown_to(self.rights, refusal)

    def inputs(self) -> dict[str, Input]:
        """Its fields as an app is told of them. Override this to narrow them to what this account can have."""
        return {bound.name: input_of(bound) for bound in self if bound.name != "accept_terms"}

    def terms(self) -> list[str]:
        """Shown first: what it means, and any settlement. Once the form is valid they can use `cleaned_data`."""
        return []

    def perform(self) -> str:
        """Runs with the account locked. Gives what to tell the person."""
        raise NotImplementedError

    @classmethod
    def audited_as(cls) -> str:
        return f"{cls.program.name}: {cls.title.lower()}"

    def submit(self, reason: str = "") -> str:
        with transaction.atomic():
            self.account = self.account.lock()
            if refusal := self.barrier():
                raise refusal
            if self.needs_consent:
                agreed = {"program": self.program.slug, "action": self.slug, "text": "\n".join(self.terms())}
                Consent.objects.create(account=self.account, given_by=self.by, **agreed)
            record(self.account, self.by, self.audited_as(), reason)
            outcome = self.perform()
            hooks.reconsider(self.account, self.today)
            return outcome


PROGRAMS: dict[str, Program] = {}


def register(program_class: type[Program]) -> type[Program]:
    program = PROGRAMS[program_class.slug] = program_class()
    hooks.everyone.append(program)
    for action in program.actions:
        action.program = program
    return program_class


def in_order(account: ServiceAccount | None = None) -> list[Program]:
    """With an account, only those for its kind of customer."""
    is_home = account is not None and account.customer.kind == account.customer.Kind.RESIDENTIAL
    return sorted(
        (each for each in PROGRAMS.values() if each.is_for_homes or not is_home), key=lambda each: each.position
    )
