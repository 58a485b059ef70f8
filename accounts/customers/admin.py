from collections.abc import Callable, Iterable
from datetime import date
from typing import Any, ClassVar

from django import forms
from django.contrib import admin
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext as _

from accounts.customers import claims
from accounts.customers.contact import tell_old_address, update_contact
from accounts.customers.models import Customer, Meter, Premises, ServiceAccount, ServiceAccountQuerySet
from accounts.customers.particulars import PARTICULARS
from accounts.logins.models import User
from accounts.meters.history import lines_of
from accounts.notices.letters import waiting_for_the_start
from accounts.notices.models import Notice
from accounts.periods import instant, local_time
from accounts.sentences import say
from accounts.sharing.telling import tell_of_staffs_change
from accounts.staff.edits import AuditedAdmin
from accounts.staff.operations import Operation, links_to, reason_field
from accounts.staff.panels import account_panels
from accounts.usage.store import days_with_readings
from accounts.weather.areas import area_of

_CONTACT_DETAILS = ("email", "phone", "mailing_address")


def _tell_customers(accounts: ServiceAccountQuerySet, what: str) -> None:
    for account in accounts.whole().exclude(move_out_date__lte=timezone.localdate()):
        tell_of_staffs_change(account, what)


class ContactDetailsForm(forms.ModelForm[Any]):
    """Where a customer's mail goes changes only for a reason."""

    reason = forms.CharField(
        max_length=500,
        required=False,
        help_text="Needed to change an email address, phone number or mailing address. The old one is told.",
    )

    def clean(self) -> None:
        super().clean()
        if self.instance.pk and set(self.changed_data) & set(_CONTACT_DETAILS) and not self.cleaned_data.get("reason"):
            self.add_error("reason", "Say who asked for this change, and how you know that it was them.")
        if getattr(self.instance, "notices_by", "") == Notice.Channel.TEXT and self.cleaned_data.get("phone") == "":
            self.add_error("phone", "This customer gets notices by text, so they need a number.")


@admin.register(Customer)
class CustomerAdmin(AuditedAdmin[Customer]):
    form = ContactDetailsForm
    list_display = ["name", "kind", "email"]
    list_filter = ["kind"]
    search_fields = ["name", "email"]
    ordering = ["name", "pk"]
    readonly_fields = ["their_accounts"]

    def get_fields(self, request: HttpRequest, obj: Customer | None = None) -> list[Any]:
        return ["name", "kind", "email", *(["reason"] if obj else []), "is_city", "their_accounts"]

    def save_model(self, request: HttpRequest, obj: Customer, form: Any, change: bool) -> None:
        super().save_model(request, obj, form, change)
        if change and "email" in form.changed_data and (account := obj.accounts.open_first().first()):
            tell_old_address(account, Notice.Channel.EMAIL, form.initial["email"], timezone.localdate())
        if change and "name" in form.changed_data:
            _tell_customers(obj.accounts.all(), say(_("The name on your account is now %(name)s."), name=obj.name))

    @admin.display(description="Accounts")
    def their_accounts(self, customer: Customer) -> str:
        return links_to(customer.accounts.all() if customer.pk else [])


ADDRESS = ("street", "city", "state", "zip_code")


class MeterInline(admin.TabularInline[Meter, Premises]):
    model = Meter
    # These change the use, so they are corrected on the meter's own page.
    readonly_fields = ["dials", "multiplier"]
    show_change_link = True
    extra = 0
    can_delete = False


@admin.register(Premises)
class PremisesAdmin(AuditedAdmin[Premises]):
    list_display = ["street", "city", "zip_code", "jurisdiction", "service_level"]
    list_select_related = ["jurisdiction"]
    search_fields = ["street", "city", "zip_code", "meters__number__iexact"]
    ordering = ["street", "pk"]
    readonly_fields = ["its_accounts", "gets_the_weather_of"]
    inlines = [MeterInline]
    fieldsets = [
        (None, {"fields": [*ADDRESS, "jurisdiction", "service_level", "living_quarters", "its_accounts"]}),
        ("Weather", {"fields": ["weather_area", "gets_the_weather_of"]}),
        ("Business service", {"fields": [*PARTICULARS], "classes": ["collapse"]}),
    ]

    def save_model(self, request: HttpRequest, obj: Premises, form: Any, change: bool) -> None:
        super().save_model(request, obj, form, change)
        if change and set(ADDRESS).intersection(form.changed_data):
            _tell_customers(obj.accounts.all(), say(_("Your service address now reads %(address)s."), address=obj))

    @admin.display(description="Accounts")
    def its_accounts(self, premises: Premises) -> str:
        return links_to(premises.accounts.order_by("move_in_date") if premises.pk else [])

    def gets_the_weather_of(self, premises: Premises) -> str:
        return str(area_of(premises) or "No area. Nobody here is cut off unless staff enter a forecast for all areas.")


@admin.register(Meter)
class MeterAdmin(AuditedAdmin[Meter]):
    list_display = ["number", "premises", "is_ami", "amp_rating", "installed_date", "removed_date"]
    list_select_related = ["premises"]
    list_filter = ["is_ami"]
    search_fields = ["number", "premises__street"]
    ordering = ["number"]
    autocomplete_fields = ["premises"]

    def page_context(self, request: HttpRequest, row: Meter) -> dict[str, Any]:
        return {
            "lines": lines_of(row),
            "voided": row.voided_reads.select_related("voided_by").order_by("-pk"),
            "other_stays": Meter.objects.filter(number=row.number).exclude(pk=row.pk).select_related("premises"),
        }

    def get_readonly_fields(self, request: HttpRequest, obj: Meter | None = None) -> list[str]:
        # Its readings would move with its premises. The others change its use, so an operation corrects them.
        return ["premises", "dials", "multiplier"] if obj else []


@admin.register(ServiceAccount)
class ServiceAccountAdmin(AuditedAdmin[ServiceAccount]):
    form = ContactDetailsForm
    list_display = ["number", "customer", "premises", "read_day", "move_in_date", "move_out_date", "owner"]
    list_select_related = ["customer", "premises", "owner"]
    list_filter = ["customer__kind", ("move_out_date", admin.EmptyFieldListFilter)]
    search_fields = [
        "number",
        "customer__name",
        "premises__street",
        "premises__city",
        "premises__state",
        "premises__zip_code",
        "premises__meters__number",
        "owner__email",
    ]
    search_help_text = "By name, account number, address, meter number or login."
    ordering = ["-pk"]
    autocomplete_fields = ["customer", "premises"]
    # The other apps add the figures that head an account's page.
    summaries: ClassVar[list[Callable[[ServiceAccount, date], Iterable[tuple[str, object]]]]] = []

    def get_fields(self, request: HttpRequest, obj: ServiceAccount | None = None) -> list[Any]:
        return [
            "number",
            "customer",
            "premises",
            *(["meters", "readings", "owner", "move_in_date", "move_out_date"] if obj else ["move_in_date"]),
            "billing_start_date",
            "read_day",
            "tax_exempt",
            "phone",
            "mailing_address",
            *(["reason"] if obj else []),
        ]

    def get_readonly_fields(self, request: HttpRequest, obj: ServiceAccount | None = None) -> list[str]:
        if obj is None:
            return []
        fixed = ["number", "customer", "premises", "meters", "readings", "owner", "move_out_date"]
        # Bills and promised changes of rate are counted from these.
        is_settled = obj.bills.exists() or obj.enrollments.exclude(cause="opening").exists()
        return [*fixed, "move_in_date", "billing_start_date", "read_day"] if is_settled else fixed

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> Any:
        """A whole account number or login is found by its index. Anything else has to read every account."""
        term = search_term.strip()
        if (exact := queryset.filter(**{"owner__email" if "@" in term else "number": term.lower()})).exists():
            return exact, False
        return super().get_search_results(request, queryset, search_term.replace(",", " "))

    def save_model(self, request: HttpRequest, obj: ServiceAccount, form: Any, change: bool) -> None:
        assert isinstance(request.user, User)
        details = {name: form.cleaned_data[name] for name in form.changed_data if name in _CONTACT_DETAILS}
        if change and details:
            update_contact(obj, request.user, reason=form.cleaned_data["reason"], **details)
        super().save_model(request, obj, form, change)
        obj.enrollments.filter(cause="opening").update(start_date=obj.move_in_date)
        if "move_in_date" in form.changed_data:
            waiting_for_the_start(obj).update(next_attempt_at=local_time(instant(obj.move_in_date)))

    def page_context(self, request: HttpRequest, row: ServiceAccount) -> dict[str, Any]:
        summary = [item for items in self.summaries for item in items(row, timezone.localdate())]
        return {"summary": summary, "panels": list(account_panels(self.admin_site, request, row))}

    def meters(self, account: ServiceAccount) -> str:
        return links_to(meter for meter in account.premises.meters.all() if meter.in_place.overlap(account.service))

    def readings(self, account: ServiceAccount) -> str:
        return str(days_with_readings(account) or "None on file")


@ServiceAccountAdmin.offers
class SendCode(Operation):
    title = "Send a code by letter"
    route = "send-a-code-by-letter"
    permission = "accounts.change_serviceaccount"
    explanation = "The letter goes to the mailing address with the next batch. It lets the customer link a login."

    @classmethod
    def applies_to(cls, subject: ServiceAccount) -> bool:
        return subject.owner is None

    def perform(self) -> str:
        claims.send_code_letter(self.subject, self.by, timezone.now())
        return "The letter is waiting to be printed."


@ServiceAccountAdmin.offers
class UnlinkLogin(Operation):
    title = "Unlink the login"
    route = "unlink-the-login"
    permission = "accounts.change_serviceaccount"
    explanation = (
        "The login loses this account at once, with whatever it set up and whoever it let in. "
        "Bills go back to paper, with new codes on them."
    )
    was_theirs = forms.BooleanField(
        label="It was the customer's own login, so keep their autopay, addresses and third parties", required=False
    )
    reason = reason_field()

    @classmethod
    def applies_to(cls, subject: ServiceAccount) -> bool:
        return subject.owner is not None

    def perform(self) -> str:
        claims.unlink_login(self.subject, self.by, **self.cleaned_data)
        return "The login is unlinked."
