import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django import forms
from django.forms.renderers import TemplatesSetting
from django.http import HttpRequest, QueryDict

from accounts.refusals import Refusal


class Renderer(TemplatesSetting):
    form_template_name = "forms/form.html"
    field_template_name = "forms/field.html"


class DayField(forms.DateField):
    """Uses the browser's own date picker."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(widget=forms.DateInput({"type": "date"}, format="%Y-%m-%d"), **kwargs)


class MoneyField(forms.DecimalField):
    """Takes an amount as people type it: $1,234.50."""

    def __init__(self, **kwargs: Any) -> None:
        widget = forms.TextInput({"inputmode": "decimal", "autocomplete": "off", "class": "short"})
        super().__init__(max_digits=11, decimal_places=2, widget=widget, **kwargs)

    def to_python(self, value: Any) -> Any:
        text = str(value or "").strip().replace("$", "", 1)
        return super().to_python(re.sub(r",(?=\d{3}\b)", "", text))


def posted(request: HttpRequest) -> QueryDict | None:
    """What to bind a form to. `request.POST or None` would take a form of unticked boxes for no form at all."""
    return request.POST if request.method == "POST" else None


def from_query(form_class: type[forms.Form], request: HttpRequest) -> dict[str, Any]:
    """Checked values from the address bar, where there is no form to show a mistake on."""
    form = form_class(request.GET)
    if not form.is_valid():
        name, problems = next(iter(form.errors.items()))
        raise Refusal("bad_address", f"This link's '{name}' is not right. {problems[0]}")
    return form.cleaned_data


@contextmanager
def refusals_shown_on(form: forms.BaseForm) -> Iterator[None]:
    """Put an operation's refusal at the top of the form, and carry on after the block."""
    try:
        yield
    except Refusal as refusal:
        form.add_error(None, refusal.message)
