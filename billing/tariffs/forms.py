"""The admin's forms for changing the book."""

from typing import Any

from django import forms
from django.db.models import Model
from django.http import HttpResponse
from django.shortcuts import redirect
from django.utils import timezone

from accounts.figures import count
from accounts.forms import DayField
from accounts.periods import Month
from accounts.refusals import Refusal
from accounts.staff.operations import Operation, reason_field
from billing.moved import moved_names
from billing.rating.charges import TimeOfDay
from billing.rating.rates import Rate
from billing.rating.schedules import Schedule, Tax, parse_schedule
from billing.tariffs import publishing
from billing.tariffs.library import current_book
from billing.tariffs.models import TariffVersion, columns_of
from billing.tariffs.preview import SampleBill, sample_bills
from billing.tariffs.price_list import Path, edited, listed_prices, name_of
from billing.tariffs.reviewing import due_for_review, is_urgent, record_review
from billing.tariffs.toml import from_toml, to_toml

__getattr__ = moved_names(ConfirmFirstMonth="billing.bills.first_months")


class MonthField(forms.CharField):
    widget = forms.TextInput({"placeholder": "YYYY-MM", "size": 9})

    def clean(self, value: Any) -> Any:
        text = super().clean(value)
        try:
            return Month.parse(text) if text else None
        except ValueError as error:
            raise forms.ValidationError(str(error)) from None


class PublishWithPreview(Operation):
    """Publishes only what was previewed: change a figure and the preview comes again."""

    permission = "billing.add_tariffversion"
    page = "admin/billing/publish.html"
    samples: list[SampleBill] | None = None
    previewed = ""
    button = "Publish"

    @property
    def is_drastic(self) -> bool:
        return any(abs(sample.change) * 4 > abs(sample.before or sample.after) for sample in self.samples or ())

    def version(self) -> Schedule:
        raise NotImplementedError

    def perform(self) -> Model | None:
        version = self.version()
        samples = self.preview(version)
        self.previewed = columns_of(version)["digest"]
        if self.data.get("publish") == self.previewed:
            return self.publish(version)
        self.samples = samples
        return None

    def preview(self, version: Schedule) -> list[SampleBill]:
        return sample_bills(current_book(), publishing.book_after(version, self.today), version, Month.of(self.today))

    def publish(self, version: Schedule) -> Model:
        return publishing.publish(version, self.by, self.cleaned_data["reason"], self.today)


class PublishPrices(PublishWithPreview):
    title = "Publish new prices"
    route = "publish-new-prices"
    explanation = "The new version starts as a copy of this one. You will see its effect before it is published."
    first_month = MonthField(label="First billing month")
    last_month = MonthField(label="Last billing month", required=False, help_text="Only if the schedule ends.")
    effective_date = DayField(required=False, help_text="As printed on the sheet.")
    sheet = forms.CharField(max_length=20)
    interim = forms.BooleanField(required=False, help_text="Bills and quotes then say that it is subject to refund.")

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        old: Schedule = self.subject.version
        self.initial = {
            "first_month": str(Month.of(self.today).plus(1)),
            "last_month": str(old.last_month or ""),
            "sheet": old.sheet,
            "interim": old.interim,
        }
        self.paths: dict[str, Path] = {}
        for listed in listed_prices(old):
            label = ", ".join(filter(None, (listed.label, listed.season, " and ".join(listed.codes))))
            price = forms.DecimalField(
                label=label, initial=listed.price, required=listed.price is not None, help_text=f"Now {listed.spelled}."
            )
            self._add(listed.path, price)
        for index, charge in enumerate(old.charges if isinstance(old, Rate) else ()):
            if isinstance(charge, TimeOfDay) and charge.holidays:
                observed = forms.BooleanField(
                    label="Holidays count as observed", required=False, initial=charge.holidays_as_observed
                )
                self._add(("charges", index, "holidays_as_observed"), observed)
        self.fields["reason"] = reason_field()

    def _add(self, path: Path, field: forms.Field) -> None:
        self.fields[name_of(path)] = field
        self.paths[name_of(path)] = path

    def version(self) -> Schedule:
        headings = ("first_month", "last_month", "effective_date", "sheet", "interim")
        changes: dict[Path, object] = {(name,): self.cleaned_data[name] for name in headings if name in self.fields}
        changes |= {path: self.cleaned_data[name] for name, path in self.paths.items()}
        return edited(self.subject.version, changes | {("first_month_assumed",): False})


class PublishDocument(PublishWithPreview):
    title = "Publish a changed schedule"
    route = "publish-a-changed-schedule"
    explanation = "For more than prices: blocks, hours, seasons, codes. Give it another name to add a schedule."
    document = forms.CharField(
        max_length=200_000, widget=forms.Textarea({"rows": 32, "cols": 110, "spellcheck": "false"})
    )
    reason = reason_field()

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        coming = {"first_month": Month.of(self.today).plus(1), "first_month_assumed": False, "effective_date": None}
        self.initial = {"document": to_toml(self.subject.version.model_copy(update=coming))}

    def version(self) -> Schedule:
        return from_toml(self.cleaned_data["document"])


class AddJurisdiction(PublishWithPreview):
    title = "Add a tax jurisdiction"
    route = "add-a-tax-jurisdiction"
    on_list = True
    name = forms.CharField(max_length=60)
    schedule = forms.SlugField(label="Code", max_length=30, help_text="Like BROKEN-ARROW.")
    first_month = MonthField(label="First billing month")
    franchise_percent = forms.DecimalField()
    home_sales_percent = forms.DecimalField(label="Sales tax percent for homes")
    other_sales_percent = forms.DecimalField(label="Sales tax percent for others")
    reason = reason_field()

    def version(self) -> Schedule:
        given = {name: value for name, value in self.cleaned_data.items() if name in Tax.model_fields}
        return parse_schedule(given | {"kind": "tax", "sheet": "71", "schedule": given["schedule"].upper()})


class Withdraw(Operation):
    title = "Withdraw"
    route = "withdraw"
    permission = "billing.add_tariffversion"
    explanation = "This version has priced no bill yet. The one before it will go on applying."
    reason = reason_field()

    @classmethod
    def applies_to(cls, subject: TariffVersion) -> bool:
        return publishing.can_withdraw(subject, timezone.localdate())

    def perform(self) -> HttpResponse:
        publishing.withdraw(self.subject, self.by, self.cleaned_data["reason"], self.today)
        return redirect("admin:billing_tariffversion_changelist")


class Review(Operation):
    title = "Reviewed, unchanged"
    route = "reviewed-unchanged"
    permission = "billing.add_tariffversion"
    explanation = "Record that you have compared this with the filed tariff, and that it still holds."
    next_review = MonthField(required=False, help_text="Leave it empty for the usual interval.")
    note = forms.CharField(max_length=500, required=False, help_text="What you checked. Kept in the audit trail.")

    @classmethod
    def applies_to(cls, subject: TariffVersion) -> bool:
        return subject.is_standing

    def perform(self) -> str:
        record_review([self.subject], self.by, self.today, **self.cleaned_data)
        return f"It is next due for review in {self.subject.review_month.name}."


class ReviewMany(Review):
    title = "Review prices"
    route = "review-prices"
    on_list = True
    explanation = "Tick those that you have compared with the filed tariff and found unchanged."
    all_others = forms.BooleanField(label="All of the rates, fees and taxes that can wait", required=False)

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self.due = due_for_review(self.today)
        self.can_wait = [row for row in self.due if not is_urgent(row, self.today)]
        urgent = [row for row in self.due if row not in self.can_wait]
        groups = {"Check these first": urgent, "These can wait": self.can_wait}
        self.fields["versions"] = forms.TypedMultipleChoiceField(
            label="Past their review date",
            choices=[(name, [(row.pk, self._label(row)) for row in rows]) for name, rows in groups.items() if rows],
            coerce=int,
            required=False,
            widget=forms.CheckboxSelectMultiple,
        )
        self.order_fields(["versions", "all_others"])

    @classmethod
    def applies_to(cls, subject: object) -> bool:
        return True

    def _label(self, row: TariffVersion) -> str:
        return f"{row.schedule}, {row.version.name} (sheet {row.version.sheet}): due {row.review_month}"

    def perform(self) -> str:
        given = self.cleaned_data
        rows = [
            row for row in self.due if row.pk in given["versions"] or (given["all_others"] and row in self.can_wait)
        ]
        if not rows:
            raise Refusal("nothing_chosen", "Tick at least one version.")
        record_review(rows, self.by, self.today, next_review=given["next_review"], note=given["note"])
        return f"Recorded {count(len(rows), 'version')} as reviewed and unchanged."
