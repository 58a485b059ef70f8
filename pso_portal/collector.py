"""Python's garbage collector, set for a process that lives long."""

import gc

from django.urls import get_resolver


def settle_in() -> None:
    """Load the code and set it aside. Otherwise each full collection walks all of it, which stalls a page."""
    get_resolver().url_patterns  # noqa: B018
    gc.collect()
    gc.freeze()
    gc.set_threshold(50_000, 10, 10)
