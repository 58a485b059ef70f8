"""The addresses of the admin's buttons. `staff_routes.txt` lists those that have been released."""

from pathlib import Path

from django.contrib import admin

RELEASED = Path(__file__).with_name("staff_routes.txt").read_text().split()


def operations():
    for model, model_admin in admin.site._registry.items():
        for operation in getattr(model_admin, "operations", []):
            yield model._meta, operation


def routes():
    return [
        f"{meta.app_label}/{meta.model_name}/{'' if operation.on_list else '<pk>/'}do/{operation.slug()}/"
        for meta, operation in operations()
    ]


def test_every_released_route_is_still_offered():
    assert set(RELEASED) - set(routes()) == set()


def test_rewording_a_button_changes_no_route(monkeypatch):
    before = routes()
    for _, operation in operations():
        monkeypatch.setattr(operation, "title", "Reworded")
    assert routes() == before
