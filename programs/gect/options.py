"""The five options of sheets 62-2 to 62-6. Their prices are in the tariff book."""

from datetime import timedelta

from django.db import models
from django.utils.translation import gettext as _

from accounts.quantities import counted, in_percent
from accounts.sentences import say

SLUG = "gect"
BLOCK_WH = 1_000_000
NOTICE = timedelta(days=30)
ALL_USE = in_percent(100)


class Portfolio(models.TextChoices):
    ALL = "all", "Wind and solar"
    ADDITIONAL = "additional", "Wind and solar built from 2024"


class Option(models.TextChoices):
    A = "A", "Flex (A)"
    B = "B", "Blocks (B)"
    C1 = "C1", "Ten-year (C1)"
    C2 = "C2", "Ten-year, new plants (C2)"
    D = "D", "Plus (D)"

    @property
    def portfolio(self) -> Portfolio:
        return Portfolio.ADDITIONAL if self in (Option.C2, Option.D) else Portfolio.ALL

    @property
    def is_ten_year(self) -> bool:
        return self not in (Option.A, Option.B)

    def spell(self, amount: int) -> str:
        """An amount is a number of blocks on option B, and a percentage on the others."""
        if self == Option.B:
            return say(_("%(blocks)s a month"), blocks=counted(amount, "block"))
        return say(_("%(percent)s of your use"), percent=in_percent(amount))

    def yearly_wh(self, amount: int, yearly_use_wh: int) -> int:
        return amount * BLOCK_WH * 12 if self == Option.B else yearly_use_wh * amount // 100
