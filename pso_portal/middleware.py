from collections.abc import Callable

from django.http import HttpRequest, HttpResponse, JsonResponse
from django.middleware.common import CommonMiddleware
from django.shortcuts import render
from django_htmx.http import HttpResponseClientRedirect

from accounts.api.errors import error_body
from accounts.upload_limits import MB, STAFF_UPLOAD_BYTES, UPLOAD_BYTES

Handler = Callable[[HttpRequest], HttpResponse]


class AddSlashWhereItIsSafe(CommonMiddleware):
    """An app would follow the redirect with a GET, and take its answer to mean that the POST had worked."""

    def should_redirect_with_slash(self, request: HttpRequest) -> bool:
        if request.path.startswith("/api/") and request.method not in ("GET", "HEAD"):
            return False
        return super().should_redirect_with_slash(request)


def refuse_oversized_requests(get_response: Handler) -> Handler:
    """Judge by Content-Length, before any of the body is read."""

    def middleware(request: HttpRequest) -> HttpResponse:
        # The staff API checks its caller before it reads a body.
        for_staff = request.path.startswith("/api/v1/staff/") or (
            request.path.startswith("/admin/") and request.user.is_staff
        )
        limit = STAFF_UPLOAD_BYTES if for_staff else UPLOAD_BYTES
        length = request.headers.get("Content-Length", "")
        # The extra megabyte is room for the form around a file.
        if not length.isdecimal() or int(length) <= limit + MB:
            return get_response(request)
        message = f"That is too large to send. The limit is {limit // MB} MB."
        if request.path.startswith("/api/"):
            return JsonResponse(error_body("too_large", message), status=413)
        return render(request, "refused.html", {"title": "Too large", "message": message}, status=413)

    return middleware


def whole_pages_for_redirects(get_response: Handler) -> Handler:
    """htmx would follow a redirect, to the sign-in page say, and swap the result into a chart's place."""

    def middleware(request: HttpRequest) -> HttpResponse:
        response = get_response(request)
        if request.headers.get("HX-Request") and response.status_code == 302:
            return HttpResponseClientRedirect(response["Location"])
        return response

    return middleware
