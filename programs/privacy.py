from django.utils.translation import gettext as _

from accounts.customers.rights import Rights
from accounts.refusals import Refusal


def as_shown_to(rights: Rights, refusal: Refusal | None) -> Refusal | None:
    """One program's reason for turning an account away may be that it has a medical hold."""
    if refusal and refusal.code == "conflicts_with_medical" and not rights.sees_medical:
        return Refusal("ask_the_holder", _("This account cannot have it now. Its holder can see why."))
    return refusal
