from collections.abc import Iterable
from datetime import date

from django.conf import settings
from django.db.models import QuerySet
from django.utils.translation import gettext as _
from rest_framework import serializers

from accounts.api.base import Shape
from accounts.audit.models import record
from accounts.customers.models import ServiceAccount
from accounts.customers.rights import Power
from accounts.notices.compose import Message, addressed_elsewhere, send
from accounts.notices.models import Audience, Notice
from accounts.periods import DAY
from accounts.refusals import Refusal
from accounts.sentences import say
from billing.cutoffs.cases import open_case
from billing.hooks import Alert, AlertKind, Hold
from billing.rating.schedules import Terms
from billing.tariffs.library import terms_on
from programs.base import register
from programs.homes import is_home, only_for_homes
from programs.moves.links import linked_ids
from programs.moves.protection import Protection, ProtectionAction
from programs.older_adult.models import CommissionNotice, SpecialCoding
from programs.standing import Fact, Status

COMMISSION = "Oklahoma Corporation Commission"


def _codings(account: ServiceAccount) -> QuerySet[SpecialCoding]:
    return SpecialCoding.objects.filter(account__in=linked_ids(account, homes_only=True)).order_by("since_date")


class Join(ProtectionAction):
    slug, title = "join", "Sign up"
    is_joining = needs_consent = True
    power = Power.PROTECT

    def terms(self) -> list[str]:
        return [
            "I am 65 or older, or I have a disability.",
            f"Before any cut-off, you may give my name, address, phone number and the amount owed to the {COMMISSION}.",
        ]

    def perform(self) -> str:
        SpecialCoding.objects.create(account=self.account, since_date=self.today)
        return "We will tell the Commission before any cut-off."


class Leave(ProtectionAction):
    slug, title = "leave", "Stop this"

    def terms(self) -> list[str]:
        return ["We will no longer tell the Commission, or wait for it, before a cut-off."]

    def perform(self) -> str:
        _codings(self.account).delete()
        return "It has stopped."


class OlderAdultDetailsSerializer(Shape):
    since_date = serializers.DateField()


@register
class OlderAdultNotification(Protection):
    slug = "older-adult"
    name = "Older adult or disabled notification"
    position = 70
    summary = (
        "If you are 65 or older or have a disability, we tell the state before any cut-off, so it can find you help."
    )
    actions = [Join, Leave]
    is_medical = True
    details_serializer = OlderAdultDetailsSerializer

    def is_on(self, account: ServiceAccount, today: date) -> bool:
        return _codings(account).exists()

    def barriers(self, account: ServiceAccount, today: date, *, by_staff: bool) -> Iterable[Refusal]:
        return only_for_homes(account)

    def effect(self, account: ServiceAccount, today: date) -> str:
        told = _(
            "It is free, and changes nothing on your bill. No cut-off could come until %(days)s days after we call "
            "and write to the Commission."
        )
        return say(told, days=terms_on(today).commission_notice_days)

    def restore(self, account: ServiceAccount, today: date) -> bool:
        SpecialCoding.objects.create(account=account, since_date=today)
        return True

    def status(self, account: ServiceAccount, today: date) -> Status | None:
        coding = _codings(account).first()
        if coding is None:
            return None
        return Status("On", [Fact("since", "Since", coding.since_date)], details={"since_date": coding.since_date})

    def holds(self, account: ServiceAccount, today: date) -> Iterable[Hold]:
        case = open_case(account)
        if not case or case.disconnected_date or not self.is_on(account, today):
            return
        notice = CommissionNotice.objects.filter(cut_off=case).first()
        if not (notice and notice.earliest_date):
            yield Hold("commission", f"We must tell the {COMMISSION} first.")
        elif today < notice.earliest_date:
            told = _("The Oklahoma Corporation Commission has until %(earliest_date)s to get in touch.")
            reason = say(told, earliest_date=notice.earliest_date)
            yield Hold("commission", reason, last_date=notice.earliest_date - DAY)

    def ways_to_prevent_cut_off(self, account: ServiceAccount, today: date) -> Iterable[Alert]:
        if not (self.is_on(account, today) or self.barrier(account, today)):
            told = _(
                "If you are 65 or older or have a disability, tell us and we hold the cut-off for at least "
                "%(days)s days while we ask the state to help you."
            )
            text = say(told, days=terms_on(today).commission_notice_days)
            yield Alert("info", text, self.url(account), "Sign up for that", AlertKind.OLDER_ADULT)

    def protections_in_summary(self, account: ServiceAccount, terms: Terms) -> Iterable[str]:
        if is_home(account):
            yield _(
                "If you are 65 or older or have a disability, tell us. We will call and write to the Oklahoma "
                "Corporation Commission at least %(days)d days before any cut-off, and it may ask us to wait "
                "%(more)d more business days."
            ) % {"days": terms.commission_notice_days, "more": terms.commission_extension_days}

    def account_changed(self, account: ServiceAccount, today: date) -> None:
        self._tell_the_commission(account, today)

    def cut_off_notice_sent(self, account: ServiceAccount, message: Message, today: date) -> None:
        self._tell_the_commission(account, today)

    def _tell_the_commission(self, account: ServiceAccount, today: date) -> None:
        case = account.cut_offs.filter(closed_date=None, disconnected_date=None, commission_notice=None).first()
        if not case or not self.is_on(account, today):
            return
        terms = terms_on(today)
        phone = f", phone {account.phone}" if account.phone else ""
        who = f"{account.customer.name}, of {account.premises}{phone}"
        paragraphs = [
            say(
                "%(who)s, has told us that they are 65 or older or have a disability. "
                "They have a cut-off notice for %(past_due)s.",
                who=who,
                past_due=case.amount,
            ),
            say(
                "We will not cut off their service until at least %(days)s days after mailing this. "
                "Call us if you need %(more_days)s business days more.",
                days=terms.commission_notice_days,
                more_days=terms.commission_extension_days,
            ),
        ]
        message = Message(
            "cut_off_commission",
            "Notice of a possible cut-off: older adult or disabled",
            paragraphs,
            audience=Audience.MEDICAL,
        )
        letter = addressed_elsewhere(
            account, message, today, COMMISSION, Notice.Channel.LETTER, settings.COMMISSION_ADDRESS
        )
        send([letter])
        CommissionNotice.objects.create(
            account=account, cut_off=case, letter=letter, waiting_days=terms.commission_notice_days, needs_call=True
        )
        record(account, None, "Wrote to the Commission about the cut-off notice. It must be called too")
