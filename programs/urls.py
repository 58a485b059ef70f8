"""A program's own `urls.py` may have any of these four lists. Its routes come before the general ones."""

from django.urls import URLPattern, path

from programs import api, views
from programs.folders import import_from_each


def _own(name: str) -> list[URLPattern]:
    return [route for urls in import_from_each("urls") for route in getattr(urls, name, [])]


pages = _own("pages")
public_api = _own("public_api")
account_pages = [
    *_own("account_pages"),
    path("programs/", views.programs, name="programs"),
    path("programs/<slug:slug>/", views.program, name="program"),
    path("programs/<slug:slug>/<slug:action>/", views.act, name="program_action"),
]
account_api = [
    *_own("account_api"),
    *api.action_routes(),
    path("programs/", api.Programs.as_view()),
    path("programs/<slug:slug>/", api.OneProgram.as_view()),
]
