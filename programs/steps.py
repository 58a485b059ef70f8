from contextlib import nullcontext
from hashlib import sha256
from typing import Any

from django.http import QueryDict

from accounts.forms import refusals_shown_on
from programs.base import Action


def step(form: Action, posted: QueryDict) -> tuple[str, dict[str, Any]]:
    """Submit the form if its terms have been seen. Gives the outcome, or else what its page should show."""
    # The terms of a previewed action depend on its fields, so consent is asked only once those are filled in.
    consent = form.fields.pop("accept_terms", None) if form.is_previewed and "seen" not in posted else None
    terms, seen = [], ""
    is_valid = form.is_valid()
    with refusals_shown_on(form) if form.is_bound else nullcontext():
        if is_valid or not form.is_previewed or set(form.errors) == {"accept_terms"}:
            terms = form.terms()
            seen = sha256("\n".join(terms).encode()).hexdigest()
        if is_valid and (not form.is_previewed or posted.get("seen") == seen):
            return form.submit(form.cleaned_data.pop("reason", "")), {}
    if consent and seen:
        form.fields["accept_terms"] = consent
    return "", {"form": form, "terms": terms, "seen": seen}
