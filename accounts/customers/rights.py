"""What each person around an account may see and do. Pages, the API and operations all ask here."""

from dataclasses import dataclass
from datetime import date
from enum import Enum, auto

from django.db import models
from django.utils.translation import gettext as _

from accounts.customers.models import FAR_FUTURE, ServiceAccount
from accounts.logins.models import User
from accounts.periods import DAY
from accounts.refusals import Refusal
from accounts.sentences import say


class Role(models.TextChoices):
    HOLDER = "holder"
    # Their code was right, but anyone might have found the bill that it was on.
    CLAIMANT = "claimant"
    MANAGER = "manager"
    VIEWER = "viewer"


class Power(Enum):
    # Whatever can do the holder no harm, such as starting a hold on a shutoff.
    PROTECT = auto()
    # Paying, getting more time to pay, and asking for work such as a repair.
    PAY = auto()
    # Rates, programs and anything else that binds the account.
    MANAGE = auto()
    # Ending a protection, changing where mail goes, letting others in, and stopping or moving service.
    HOLD = auto()


_POWERS = {
    Role.HOLDER: {Power.PROTECT, Power.PAY, Power.MANAGE, Power.HOLD},
    Role.MANAGER: {Power.PROTECT, Power.PAY, Power.MANAGE},
    Role.CLAIMANT: {Power.PROTECT, Power.PAY},
    Role.VIEWER: {Power.PROTECT},
}


@dataclass(frozen=True)
class Rights:
    """With no role, they are a stranger."""

    role: Role | None
    sees_medical: bool = False
    sees_mailing_address: bool = False
    # The day on which a claimant becomes the holder. There is none while their claim is disputed.
    holder_from_date: date | None = None

    def include(self, power: Power) -> bool:
        return self.role is not None and power in _POWERS[self.role]

    @property
    def may_pay(self) -> bool:
        return self.include(Power.PAY)

    @property
    def may_manage(self) -> bool:
        return self.include(Power.MANAGE)

    @property
    def is_holder(self) -> bool:
        return self.include(Power.HOLD)

    def refusal(self, power: Power) -> Refusal | None:
        if self.include(power):
            return None
        if self.holder_from_date:
            told = _(
                "To keep this account safe, you can do this from %(holder_from_date)s. To do it sooner, use the link "
                "that we sent to the email address or phone that we already had, or call us."
            )
            return Refusal("claim_unconfirmed", say(told, holder_from_date=self.holder_from_date))
        if self.role == Role.CLAIMANT:
            return Refusal("claim_disputed", _("Someone says that this account is not yours. Please call us."))
        if power == Power.HOLD:
            return Refusal("owner_only", _("Only the account's holder can do this."))
        return Refusal("view_only", _("You can view this account, but not change it."))

    def require(self, power: Power) -> None:
        if refusal := self.refusal(power):
            raise refusal


HOLDERS_RIGHTS = Rights(Role.HOLDER, sees_medical=True, sees_mailing_address=True)


def rights_of(user: User, account: ServiceAccount, today: date) -> Rights:
    is_in_doubt = account.has_unconfirmed_claim(today)
    if account.owner_id == user.pk:
        return _as_claimant(account) if is_in_doubt else HOLDERS_RIGHTS
    share = account.shares.filter(user=user, revoked_date=None).order_by("pk").last()
    if share is None:
        return Rights(None)
    if is_in_doubt:
        # They were let in by someone who may have had no right to.
        return Rights(Role.VIEWER)
    return Rights(
        Role.MANAGER if share.access == "manage" else Role.VIEWER,
        sees_medical=share.sees_medical,
        sees_mailing_address=share.sees_mailing_address,
    )


def _as_claimant(account: ServiceAccount) -> Rights:
    last_date = account.unconfirmed_to_date
    return Rights(Role.CLAIMANT, holder_from_date=last_date + DAY if last_date and last_date < FAR_FUTURE else None)


def require(power: Power, by: User, account: ServiceAccount, today: date, *, reason: str = "") -> None:
    """Staff act for the holder when they give a reason."""
    if not (by.is_staff and reason):
        rights_of(by, account, today).require(power)
