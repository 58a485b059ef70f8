"""Keeps a released name importable after it has moved to a folder that its old module may not import."""

from collections.abc import Callable
from typing import Any

from django.utils.module_loading import import_string


def moved_names(**new_modules: str) -> Callable[[str], Any]:
    """Give a module's `__getattr__`, from each moved name and the module that has it now."""

    def find(name: str) -> Any:
        if name not in new_modules:
            raise AttributeError(name)
        return import_string(f"{new_modules[name]}.{name}")

    return find
