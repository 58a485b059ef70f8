from collections.abc import Iterable
from datetime import date, timedelta

from django import forms
from django.db.models import QuerySet
from django.utils.translation import gettext as _

from accounts.customers.models import ServiceAccount
from accounts.customers.rights import HOLDERS_RIGHTS, Power, Rights
from accounts.logins.models import User
from accounts.periods import DAY, add_months
from accounts.refusals import Refusal
from accounts.sentences import say, together
from accounts.upload_limits import MB
from billing.chores import Chore, Turn, one_by_one
from billing.hooks import Alert, AlertKind, Hold
from billing.ledger.balances import unpaid_service
from billing.rating.schedules import Terms
from billing.tariffs.library import terms_on
from programs.base import PROGRAMS, register
from programs.homes import is_home, only_for_homes, protected_through, what_a_hold_means
from programs.inputs import Input
from programs.medical.details import MedicalDetailsSerializer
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
    power = Power.PROTECT

    def terms(self) -> list[str]:
        told = [_("Someone who lives here permanently depends on prescribed electric equipment to stay alive.")]
        if self.is_blind:
            # A date could tell of a hold that is already in force.
            held = _(
                "We will not cut off this service for %(days)s days from when we were first told. The physician's "
                "certificate is due in that time. We tell the account's holder, and the bills are still owed."
            )
            told.append(say(held, days=hold_days(self.today).days))
        else:
            told.append(self._what_is_held())
        return [*told, *self._what_follows()]

    def _what_is_held(self) -> str:
        if self._cut_short():
            told = _("Your earlier hold starts again. Through %(protected_through)s, we will not cut off your service.")
        else:
            told = _(
                "From this moment through %(protected_through)s, we will not cut off your service. Send the "
                "physician's certificate by then, and you can renew the hold once. Your bills are still owed."
            )
        return say(told, protected_through=self._last_date())

    def _what_follows(self) -> list[str]:
        if any(PROGRAMS["powerpay"].is_on(each, self.today) for each in self.covered_accounts()):
            return [_("You move from PowerPay to a monthly bill."), NO_PRIORITY]
        return [NO_PRIORITY]

    def _cut_short(self) -> MedicalNotice | None:
        """One that was ended early, where the limit on repeats allows no new one."""
        if self.by_staff or not _still_owes_what_was_held(self.account, self.today):
            return None
        return _hold_with_days_left(self.account, self.today)

    def _last_date(self) -> date:
        earlier = self._cut_short()
        return _full_last_date(earlier) if earlier else self.today + hold_days(self.today)

    def perform(self) -> str:
        told = [self._what_is_held(), *self._what_follows()]
        last_date = self._last_date()
        notice = self._cut_short() or MedicalNotice(account=self.account, notice_date=self.today, given_by=self.by)
        notice.last_date = last_date
        notice.is_over = False
        notice.save()
        _end_powerpay(self.covered_accounts(), self.today)
        self.program.tell(self.account, "Your service is protected", told, self.today)
        return protected_through(last_date)


class OnNotice(ProtectionAction):
    @property
    def notice(self) -> MedicalNotice:
        found = notice_in_force(self.account, self.today)
        assert found
        return found


class Upload(OnNotice):
    slug, title = "upload", "Send the certificate"
    power = Power.PROTECT
    file = forms.FileField(label="The signed form", help_text=f"A PDF or photo, up to {LARGEST_BYTES // MB} MB.")

    def inputs(self) -> dict[str, Input]:
        inputs = super().inputs()
        inputs["file"].max_bytes = LARGEST_BYTES
        return inputs

    def terms(self) -> list[str]:
        return [
            _(
                "Only you, the account's holder, anyone whom they let see medical facts, and our medical reviewers can "
                "open it. We log each time anyone does."
            )
        ]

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
    power = Power.PROTECT
    needs_consent = True

    def is_offered(self) -> bool:
        return super().is_offered() and not self.notice.is_renewed and self.notice.has_certificate

    def terms(self) -> list[str]:
        runs_on = _("The hold runs on through %(protected_through)s, and cannot be renewed again.")
        return [
            "The patient still depends on the equipment.",
            say(runs_on, protected_through=self.notice.last_date + hold_days(self.today)),
        ]

    def perform(self) -> str:
        notice = self.notice
        notice.last_date += hold_days(self.today)
        notice.is_renewed = True
        notice.was_reminded = False
        notice.save()
        return protected_through(notice.last_date)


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
    is_medical = True
    details_serializer = MedicalDetailsSerializer

    def is_hidden_from(self, account: ServiceAccount, person: User, rights: Rights, today: date) -> bool:
        """Whoever gave the notice knows of it, and may need to send its certificate."""
        if rights.sees_medical:
            return False
        notice = notice_in_force(account, today)
        return notice is None or notice.given_by_id != person.pk

    def is_on(self, account: ServiceAccount, today: date) -> bool:
        return notice_in_force(account, today) is not None

    def barriers(self, account: ServiceAccount, today: date, *, by_staff: bool) -> Iterable[Refusal]:
        yield from only_for_homes(account)
        if not by_staff and _still_owes_what_was_held(account, today) and not _hold_with_days_left(account, today):
            yield Refusal(
                "held_for_this_debt",
                "You have had a medical hold for this same debt. If a life is at risk, call us now: "
                "we can start another.",
            )

    def effect(self, account: ServiceAccount, today: date) -> str:
        return together([what_a_hold_means(account, today + hold_days(today), today), NO_PRIORITY])

    def restore(self, account: ServiceAccount, today: date) -> bool:
        notice = _hold_with_days_left(account, today)
        if notice is None:
            return False
        notice.last_date = _full_last_date(notice)
        notice.is_over = False
        notice.save()
        _end_powerpay(open_linked(account, today, homes_only=True), today)
        return True

    def status(self, account: ServiceAccount, today: date) -> Status | None:
        return self.status_for(account, HOLDERS_RIGHTS, today)

    def status_for(self, account: ServiceAccount, rights: Rights, today: date) -> Status | None:
        notice = notice_in_force(account, today)
        if notice is None:
            return None
        # Whoever gave the notice sees only the files that they sent.
        shown = (
            notice.certificates.all()
            if rights.sees_medical
            else notice.certificates.filter(uploaded_by=notice.given_by_id)
        )
        files = list(shown)
        state = f"{files[0].get_status_display()}. {files[0].review_note}".strip(". ") if files else "Not yet received"
        facts = [
            Fact("protected_through", "Protected through", notice.last_date),
            Fact("certificate", "Certificate", state),
        ]
        links = [
            Link("The form for your physician (PDF)", account.url("medical_form")),
            *(
                Link(
                    say(_("Your file of %(uploaded_date)s"), uploaded_date=file.uploaded_date),
                    account.url("certificate", file.pk),
                )
                for file in files
            ),
        ]
        details = {
            "protected_through": notice.last_date,
            "is_renewed": notice.is_renewed,
            "certificate_status": files[0].status if files else None,
            "review_note": files[0].review_note if files else "",
        }
        return Status("Protected", facts, [_next_step(notice), NO_PRIORITY], links, details=details)

    def holds(self, account: ServiceAccount, today: date) -> Iterable[Hold]:
        if notice := notice_in_force(account, today):
            reason = say(
                _("A medical hold protects you through %(protected_through)s."), protected_through=notice.last_date
            )
            yield Hold("medical", reason, restores=True, last_date=notice.last_date)

    def ways_to_prevent_cut_off(self, account: ServiceAccount, today: date) -> Iterable[Alert]:
        if not (self.is_on(account, today) or self.barrier(account, today)):
            text = "If someone here needs electric equipment to stay alive, tell us and the cut-off is held at once."
            yield Alert("info", text, self.url(account), "Give a medical notice", AlertKind.MEDICAL)

    def alerts(self, account: ServiceAccount, today: date) -> Iterable[Alert]:
        if notice := notice_in_force(account, today):
            told = _("A medical hold protects your service through %(protected_through)s.")
            text = together([say(told, protected_through=notice.last_date), _next_step(notice)])
            yield Alert("info", text, self.url(account), "See the hold", AlertKind.MEDICAL)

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
                    account,
                    say(_("Your medical hold ends after %(protected_through)s"), protected_through=notice.last_date),
                    [_next_step(notice)],
                    today,
                )
            notice.save()


def _end_powerpay(accounts: Iterable[ServiceAccount], today: date) -> None:
    # Anyone with access reads PowerPay's notices.
    why = _("Your account now has a protection that PowerPay cannot go with.")
    for account in accounts:
        PROGRAMS["powerpay"].end(account, why, today)


def _full_last_date(notice: MedicalNotice) -> date:
    return notice.notice_date + hold_days(notice.notice_date) * (2 if notice.is_renewed else 1)


def _hold_with_days_left(account: ServiceAccount, today: date) -> MedicalNotice | None:
    """Ending a hold early does not use up the rest of its days."""
    last = notices_of(account).first()
    return last if last and last.is_over and today <= _full_last_date(last) else None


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
