from collections.abc import Iterable
from datetime import date

from django.conf import settings

from accounts.customers.models import ServiceAccount
from accounts.figures import dollars
from accounts.logins.models import User
from accounts.notices.compose import Message, addressed_elsewhere, send
from accounts.notices.models import Notice
from accounts.periods import spell
from accounts.refusals import Refusal
from billing.cutoffs.cases import open_case
from billing.hooks import Alert, Hold
from billing.tariffs.library import terms_on
from programs.base import Action, Program, register
from programs.homes import only_for_homes
from programs.older_adult.models import CommissionNotice, SpecialCoding
from programs.standing import Fact, Status

COMMISSION = "Oklahoma Corporation Commission"


class Join(Action):
    slug, title = "join", "Sign up"
    is_joining = needs_consent = True

    def terms(self) -> list[str]:
        return [
            "I am 65 or older, or I have a disability.",
            f"Before any cut-off, you may give my name, address, phone number and the amount owed to the {COMMISSION}.",
        ]

    def perform(self) -> str:
        SpecialCoding.objects.create(account=self.account, since_date=self.today)
        return "We will tell the Commission before any cut-off."


class Leave(Action):
    slug, title = "leave", "Stop this"

    def terms(self) -> list[str]:
        return ["We will no longer tell the Commission, or wait for it, before a cut-off."]

    def perform(self) -> str:
        SpecialCoding.objects.filter(account=self.account).delete()
        return "It has stopped."


@register
class OlderAdultNotification(Program):
    slug, name, position, is_protection = "older-adult", "Older adult or disabled notification", 70, True
    summary = (
        "If you are 65 or older or have a disability, we tell the state before any cut-off, so it can find you help."
    )
    actions = [Join, Leave]

    def is_on(self, account: ServiceAccount, today: date) -> bool:
        return SpecialCoding.objects.filter(account=account).exists()

    def barriers(self, account: ServiceAccount, today: date, *, by_staff: bool) -> Iterable[Refusal]:
        return only_for_homes(account)

    def effect(self, account: ServiceAccount, today: date) -> str:
        days = terms_on(today).commission_notice_days
        return f"It is free, and changes nothing on your bill. No cut-off could come until {days} days after we write."

    def status(self, account: ServiceAccount, today: date) -> Status | None:
        coding = SpecialCoding.objects.filter(account=account).first()
        return Status("On", [Fact("since", "Since", coding.since_date)]) if coding else None

    def holds(self, account: ServiceAccount, today: date) -> Iterable[Hold]:
        if not (self.is_on(account, today) and (case := open_case(account))) or case.disconnected_date:
            return
        notice = CommissionNotice.objects.filter(cut_off=case).first()
        if not (notice and notice.earliest_date):
            yield Hold("commission", f"We must tell the {COMMISSION} first.")
        elif today < notice.earliest_date:
            yield Hold("commission", f"The {COMMISSION} has until {spell(notice.earliest_date)} to get in touch.")

    def ways_to_prevent_cut_off(self, account: ServiceAccount, today: date) -> Iterable[Alert]:
        if not (self.is_on(account, today) or self.barrier(account, today)):
            text = "If you are 65 or older or have a disability, we can ask the state to help you first."
            yield Alert("info", text, self.url(account), "Sign up for that")

    def moved(self, old: ServiceAccount, new: ServiceAccount, by: User, today: date) -> Iterable[str]:
        if self.is_on(old, today):
            SpecialCoding.objects.create(account=new, since_date=today)
            yield f"{self.name} moves with you."

    def account_changed(self, account: ServiceAccount, today: date) -> None:
        self._tell_the_commission(account, today)

    def cut_off_notice_sent(self, account: ServiceAccount, message: Message, today: date) -> None:
        self._tell_the_commission(account, today)

    def _tell_the_commission(self, account: ServiceAccount, today: date) -> None:
        untold = {"closed_date": None, "disconnected_date": None, "commission_notice": None}
        if not (case := account.cut_offs.filter(account__special_coding__isnull=False, **untold).first()):
            return
        terms = terms_on(today)
        paragraphs = [
            f"{account.customer.name}, of {account.premises}{f', phone {account.phone}' * bool(account.phone)}, "
            "has told us that they are 65 or older or have a disability. "
            f"They have a cut-off notice for {dollars(case.amount)}.",
            f"We will not cut off their service until at least {terms.commission_notice_days} days after mailing this. "
            f"Call us if you need {terms.commission_extension_days} days more.",
        ]
        message = Message("cut_off_commission", "Notice of a possible cut-off: older adult or disabled", paragraphs)
        letter = addressed_elsewhere(
            account, message, today, COMMISSION, Notice.Channel.LETTER, settings.COMMISSION_ADDRESS
        )
        send([letter])
        CommissionNotice.objects.create(
            account=account, cut_off=case, letter=letter, waiting_days=terms.commission_notice_days
        )
