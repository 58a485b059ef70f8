"""A program as it stands for one account."""

from datetime import date
from functools import cached_property

from django.utils.translation import gettext as _

from accounts.customers.models import ServiceAccount
from accounts.customers.rights import HOLDERS_RIGHTS, Power, Rights, rights_of
from accounts.logins.models import User
from accounts.refusals import Refusal
from accounts.sentences import together
from programs.base import Action, Program
from programs.moves.protection import Protection
from programs.privacy import as_shown_to
from programs.standing import Status


class Offer:
    def __init__(
        self, program: Program, account: ServiceAccount, by: User, today: date, *, by_staff: bool = False
    ) -> None:
        self.program = program
        self.account = account
        self.by = by
        self.today = today
        self.by_staff = by_staff

    @cached_property
    def rights(self) -> Rights:
        return HOLDERS_RIGHTS if self.by_staff else rights_of(self.by, self.account, self.today)

    @cached_property
    def is_private(self) -> bool:
        """This person may not know whether it is on, so it is shown as if it were not."""
        program = self.program
        return isinstance(program, Protection) and program.is_hidden_from(
            self.account, self.by, self.rights, self.today
        )

    @cached_property
    def is_on(self) -> bool:
        return not self.is_private and self.program.is_on(self.account, self.today)

    @cached_property
    def status(self) -> Status | None:
        if not isinstance(self.program, Protection):
            return self.program.status(self.account, self.today)
        return None if self.is_private else self.program.status_for(self.account, self.rights, self.today)

    @cached_property
    def barrier(self) -> Refusal | None:
        if self.is_on:
            return None
        # Staff are spared the limits on repeats, which would tell of an earlier hold.
        barrier = self.program.barrier(self.account, self.today, by_staff=self.by_staff or self.is_private)
        return self._left_to_the_holder() or as_shown_to(self.rights, barrier)

    def _left_to_the_holder(self) -> Refusal | None:
        """A manager expects to be able to join. Anyone with less is told on every page that they cannot."""
        powers = {action.power for action in self.program.actions if action.is_joining}
        return self.rights.refusal(Power.HOLD) if self.rights.may_manage and powers == {Power.HOLD} else None

    @cached_property
    def effect(self) -> str:
        try:
            return self.program.effect(self.account, self.today)
        except Refusal as refusal:
            return together([_("We cannot work out what it would mean for you."), refusal.message])

    @cached_property
    def actions(self) -> list[Action]:
        every = (action(self.account, self.by, self.today, by_staff=self.by_staff) for action in self.program.actions)
        return [action for action in every if self.rights.include(action.power) and not action.barrier()]
