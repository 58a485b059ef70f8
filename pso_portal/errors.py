from django.conf import settings
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.template.loader import render_to_string

from accounts.api.errors import error_body

FAULT = "Something went wrong on our side. Please try again in a moment."


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    if request.path.startswith("/api/"):
        hint = "" if request.path.endswith("/") else " Each of our addresses ends with a slash."
        return JsonResponse(error_body("not_found", f"There is nothing here.{hint}"), status=404)
    message = "There is no such page, or it belongs to an account that your login cannot see."
    return render(request, "refused.html", {"title": "Page not found", "message": message}, status=404)


def fault(request: HttpRequest) -> HttpResponse:
    if request.path.startswith("/api/"):
        return JsonResponse(error_body("fault", FAULT), status=500)
    # Without the request, so that drawing this page asks nothing of the database.
    context = {"title": "Sorry", "message": FAULT, "utility": settings.UTILITY}
    return HttpResponse(render_to_string("refused.html", context), status=500)
