"""A program as it stands for one account."""

from datetime import date
from functools import cached_property

from accounts.customers.models import ServiceAccount
from accounts.logins.models import User
from accounts.refusals import Refusal
from programs.base import Action, Program
from programs.standing import Status


class Offer:
    def __init__(
        self, program: Program, account: ServiceAccount, by: User, today: date, *, by_staff: bool = False
    ) -> None:
        self.program, self.account, self.by, self.today = program, account, by, today
        self.by_staff = by_staff

    @cached_property
    def is_on(self) -> bool:
        return self.program.is_on(self.account, self.today)

    @cached_property
    def status(self) -> Status | None:
        return self.program.status(self.account, self.today)

    @cached_property
    def barrier(self) -> Refusal | None:
        return None if self.is_on else self.program.barrier(self.account, self.today, by_staff=self.by_staff)

    @cached_property
    def effect(self) -> str:
        try:
            return self.program.effect(self.account, self.today)
        except Refusal as refusal:
            return f"We cannot work out what it would mean for you. {refusal}"

    @cached_property
    def actions(self) -> list[Action]:
        every = (action(self.account, self.by, self.today, by_staff=self.by_staff) for action in self.program.actions)
        return [action for action in every if not action.barrier()]
