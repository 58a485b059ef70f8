"""Python's garbage collector, set for work that makes millions of short-lived rows."""

import gc

from django.urls import get_resolver


def collect_seldom() -> None:
    gc.set_threshold(50_000, 10, 10)


def settle_in() -> None:
    """For a server: load the code and set it aside. Otherwise each full collection walks it, which stalls a page."""
    get_resolver().url_patterns  # noqa: B018
    gc.collect()
    gc.freeze()
    collect_seldom()
