from collections.abc import Iterable
from datetime import date, timedelta

from django import forms
from django.db.models import QuerySet
from django.utils.translation import gettext as _

from accounts.customers.models import ServiceAccount
from accounts.periods import DAY, add_months, spell
from accounts.refusals import Refusal
from accounts.upload_limits import MB
from billing.chores import Chore, Turn, one_by_one
from billing.hooks import Alert, Hold
from billing.ledger.balances import unpaid_service
from billing.rating.schedules import Terms
from billing.tariffs.library import terms_on
from programs.base import PROGRAMS, register
from programs.homes import is_home, only_for_homes, what_a_hold_means
from programs.medical.documents import LARGEST_BYTES, NO_PRIORITY, extension_of
from programs.medical.models import Certificate, MedicalNotice, notice_in_force, notices_of
from programs.moves.links import open_linked
from programs.moves.models import MoveLink
from programs.moves.protection import Protection, ProtectionAction
from programs.standing import Fact, Link, Status

REMINDER = timedelta(days=7)
MOST_FILES = 10


def hold_days(today: date) -> timedelta:
    return timedelta(days=terms_on(today).medical_hold_days)


class GiveNotice(ProtectionAction):
    slug, title = "join", "Give notice"
    is_joining = needs_consent = True

    def terms(self) -> list[str]:
        through = spell(self.today + hold_days(self.today))
        prepaid = any(PROGRAMS["powerpay"].is_on(each, self.today) for each in self.covered_accounts())
        return [
            "Someone who lives here permanently depends on prescribed electric equipment to stay alive.",
            f"From this moment through {through}, we will not cut off your service. Send the physician's certificate "
            "by then, and you can renew the hold once. Your bills are still owed.",
            *(["You move from PowerPay to a monthly bill."] * prepaid),
            NO_PRIORITY,
        ]

    def perform(self) -> str:
        told = self.terms()[1:]
        last_date = self.today + hold_days(self.today)
        MedicalNotice.objects.create(account=self.account, notice_date=self.today, last_date=last_date)
        for account in self.covered_accounts():
            PROGRAMS["powerpay"].end(account, "You have given a medical notice.", self.today)
        self.program.tell(self.account, "Your service is protected", told, self.today)
        return f"Your service is protected through {spell(last_date)}."


class OnNotice(ProtectionAction):
    @property
    def notice(self) -> MedicalNotice:
        found = notice_in_force(self.account, self.today)
        assert found
        return found


class Upload(OnNotice):
    slug, title = "upload", "Send the certificate"
    file = forms.FileField(label="The signed form", help_text=f"A PDF or photo, up to {LARGEST_BYTES // MB} MB.")

    def terms(self) -> list[str]:
        return ["Only you and our medical reviewers can open it, and we log each time anyone does."]

    def perform(self) -> str:
        if self.notice.certificates.count() >= MOST_FILES:
            raise Refusal("too_many_files", f"We have {MOST_FILES} files for this notice. Call us to send another.")
        file = self.cleaned_data["file"]
        Certificate.objects.create(
            notice=self.notice, extension=extension_of(file), file=file, uploaded_by=self.by, uploaded_date=self.today
        )
        return "We have the certificate, and will tell you once it is reviewed."


class Renew(OnNotice):
    slug, title = "renew", "Renew the hold"
    needs_consent = True

    def is_offered(self) -> bool:
        return super().is_offered() and not self.notice.is_renewed and self.notice.has_certificate

    def terms(self) -> list[str]:
        through = spell(self.notice.last_date + hold_days(self.today))
        return [
            "The patient still depends on the equipment.",
            f"The hold runs on through {through}, and cannot be renewed again.",
        ]

    def perform(self) -> str:
        notice = self.notice
        notice.last_date += hold_days(self.today)
        notice.is_renewed = True
        notice.was_reminded = False
        notice.save()
        return f"Your service is protected through {spell(notice.last_date)}."


class Withdraw(OnNotice):
    slug, title = "leave", "End the hold"
    needs_consent = True

    def terms(self) -> list[str]:
        return [
            "Nobody here depends on the equipment any more.",
            "Any cut-off notice that you have applies again at once.",
        ]

    def perform(self) -> str:
        in_force = notices_of(self.account).filter(is_over=False, last_date__gte=self.today)
        in_force.update(is_over=True, last_date=self.today)
        return "The hold has ended."


@register
class Medical(Protection):
    slug = "medical"
    name = "Medical certificate"
    position = 50
    summary = "If someone at home needs electric equipment to stay alive, tell us and any cut-off is put on hold."
    actions = [GiveNotice, Upload, Renew, Withdraw]
    displaces = ("powerpay",)
    only_with = (MedicalNotice, MoveLink)

    def is_on(self, account: ServiceAccount, today: date) -> bool:
        return notice_in_force(account, today) is not None

    def barriers(self, account: ServiceAccount, today: date, *, by_staff: bool) -> Iterable[Refusal]:
        yield from only_for_homes(account)
        if not by_staff and _still_owes_what_was_held(account, today):
            yield Refusal(
                "held_for_this_debt",
                "You have had a medical hold for this same debt. If a life is at risk, call us now: "
                "we can start another.",
            )

    def effect(self, account: ServiceAccount, today: date) -> str:
        return f"{what_a_hold_means(account, today + hold_days(today), today)} {NO_PRIORITY}"

    def status(self, account: ServiceAccount, today: date) -> Status | None:
        if not (notice := notice_in_force(account, today)):
            return None
        files = list(notice.certificates.all())
        state = f"{files[0].get_status_display()}. {files[0].review_note}".strip(". ") if files else "Not yet received"
        facts = [
            Fact("protected_through", "Protected through", notice.last_date),
            Fact("certificate", "Certificate", state),
        ]
        links = [
            Link("The form for your physician (PDF)", account.url("medical_form")),
            *(Link(f"Your file of {spell(file.uploaded_date)}", account.url("certificate", file.pk)) for file in files),
        ]
        return Status("Protected", facts, [_next_step(notice), NO_PRIORITY], links)

    def holds(self, account: ServiceAccount, today: date) -> Iterable[Hold]:
        if notice := notice_in_force(account, today):
            reason = f"A medical hold protects you through {spell(notice.last_date)}."
            yield Hold("medical", reason, restores=True, last_date=notice.last_date)

    def ways_to_prevent_cut_off(self, account: ServiceAccount, today: date) -> Iterable[Alert]:
        if not (self.is_on(account, today) or self.barrier(account, today)):
            text = "If someone here needs electric equipment to stay alive, tell us and the cut-off is held at once."
            yield Alert("info", text, self.url(account), "Give a medical notice")

    def alerts(self, account: ServiceAccount, today: date) -> Iterable[Alert]:
        if notice := notice_in_force(account, today):
            text = f"A medical hold protects your service through {spell(notice.last_date)}. {_next_step(notice)}"
            yield Alert("info", text, self.url(account), "See the hold")

    def protections_in_summary(self, account: ServiceAccount, terms: Terms) -> Iterable[str]:
        if is_home(account):
            yield _(
                "If someone at home needs electric equipment to stay alive, tell us. We hold any cut-off for "
                "%(days)d days from that day. Send a physician's certificate in that time, and you can renew the "
                "hold once."
            ) % {"days": terms.medical_hold_days}

    def chores(self) -> Iterable[Chore]:
        yield Chore("Medical holds", Turn.FOLLOW_UP, self._ending, one_by_one(self._remind_or_expire))

    def _ending(self, today: date) -> QuerySet[MedicalNotice]:
        return MedicalNotice.objects.filter(is_over=False, last_date__lte=today + REMINDER)

    def _remind_or_expire(self, account: ServiceAccount, today: date) -> None:
        # Only this account is locked, and the hold may be renewed from another, so its row is locked too.
        for notice in self._ending(today).filter(account=account).select_for_update():
            if notice.last_date < today:
                notice.is_over = True
                told = [
                    "Anything past due can now lead to a cut-off. If you cannot pay it, ask for a payment agreement."
                ]
                self.tell(account, "Your medical hold has ended", told, today)
            elif not notice.was_reminded:
                notice.was_reminded = True
                self.tell(
                    account, f"Your medical hold ends after {spell(notice.last_date)}", [_next_step(notice)], today
                )
            notice.save()


def _still_owes_what_was_held(account: ServiceAccount, today: date) -> bool:
    """A hold covers whatever is past due on any of its days, so a bill that fell due during it counts too."""
    last = notices_of(account).filter(last_date__gt=add_months(today, -12)).first()
    if not last:
        return False
    covered = open_linked(account, today, homes_only=True)
    return any(unpaid_service(each, last.last_date - DAY) for each in covered)


def _next_step(notice: MedicalNotice) -> str:
    if notice.is_renewed:
        return "It cannot be renewed again, so pay or make a payment agreement before then."
    return "You can renew it once." if notice.has_certificate else "Send your physician's certificate by then."
