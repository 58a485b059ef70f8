from uuid import UUID

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.cache import never_cache

from accounts.claims import answering
from accounts.logins.models import User
from accounts.refusals import Refusal


@never_cache
def answer(request: HttpRequest, token: UUID) -> HttpResponse:
    """The link is the key, because the true holder may have no login."""
    today = timezone.localdate()
    try:
        question = answering.question_for(token, today)
        if request.POST.get("answer") == "no":
            answering.disown(question, today)
            return redirect(request.path)
        if request.POST.get("answer") == "yes" and isinstance(request.user, User):
            claim = answering.confirm_by_link(question, request.user, today)
            messages.success(request, _("Thank you. You can now do everything on this account."))
            return redirect(claim.account)
    except Refusal as refusal:
        return render(request, "refused.html", {"message": refusal.message}, status=422)
    context = {"question": question, "claim": question.claim, "is_claimant": request.user == question.claim.user}
    return render(request, "customers/answer_claim.html", context)
