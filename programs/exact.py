from typing import Any

from rest_framework import serializers


class Exact(serializers.DecimalField):
    """A decimal that is not money, with as many places as it has."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(max_digits=None, decimal_places=None, **kwargs)
