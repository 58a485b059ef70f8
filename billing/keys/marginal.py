"""What one more kWh adds to a bill. The rating core works it out, so no rider or tax can be left out here."""

from collections import defaultdict
from dataclasses import replace
from decimal import ROUND_HALF_UP, Decimal
from typing import NamedTuple

from accounts.usage.readings import ONE_WH, Readings, kwh
from billing.rating.book import Tariff
from billing.rating.charges import Block, Blocks
from billing.rating.lines import Line
from billing.rating.pricing import Rated, price

# Each line of a bill is rounded to the cent. Spread over this many kWh, that no longer shows in the price.
_MANY_KWH = 10_000_000
_MANY_WH = _MANY_KWH * 1000
_PLACES = Decimal("0.000001")


class Part(NamedTuple):
    code: str
    description: str
    price: Decimal


class NextKwh(NamedTuple):
    price: Decimal
    parts: list[Part]
    # None where no amount of use changes the price.
    kwh_left_in_block: Decimal | None


def next_kwh(so_far: Rated, hours: str) -> NextKwh:
    """`so_far` is the period's bill if nothing more were used. `hours` is the time-of-day period of the next kWh."""
    tariff, left_in_block = _held_in_its_block(so_far, hours)
    # Both are far above any minimum bill or credit, so only what goes by the kWh differs.
    lower = _lines_with(so_far, tariff, hours, extra_wh=_MANY_WH)
    higher = _lines_with(so_far, tariff, hours, extra_wh=2 * _MANY_WH)
    added: defaultdict[tuple[str, str], Decimal] = defaultdict(Decimal)
    for line in higher:
        added[line.code, line.description] += line.amount
    for line in lower:
        added[line.code, line.description] -= line.amount
    parts = [Part(code, description, _each(amount)) for (code, description), amount in added.items() if amount]
    return NextKwh(_each(sum(added.values(), Decimal())), parts, left_in_block)


def _held_in_its_block(so_far: Rated, hours: str) -> tuple[Tariff, Decimal | None]:
    """Give a tariff that prices all energy as the block now in use does, and how much room that block has left."""
    tariff = so_far.tariff
    blocks = next((charge for charge in tariff.charges if isinstance(charge, Blocks)), None)
    if blocks is None:
        return tariff, None
    surplus_wh = _surplus_wh(so_far, hours)
    begun = _energy(_lines_with(so_far, tariff, hours, extra_wh=surplus_wh + 1))
    if not begun:
        # A special contract has replaced the blocks.
        return tariff, None
    if blocks.per_kw and not so_far.used.delivered_wh:
        # These blocks have no size until there is a demand, but the first kWh is always in the first of them.
        return _at_one_price(tariff, blocks, blocks.blocks[0].price), None

    filled = _energy(_lines_with(so_far, tariff, hours, extra_wh=_MANY_WH))
    current = begun[-1]
    held = _at_one_price(tariff, blocks, current.price)
    if len(begun) == len(filled):
        return held, None
    room = filled[len(begun) - 1].quantity - current.quantity + ONE_WH
    return held, room + kwh(surplus_wh)


def _surplus_wh(so_far: Rated, hours: str) -> int:
    """On net billing, this much must be used before any block begins to fill."""
    if not so_far.tariff.rate_code.net_billing:
        return 0
    return max(so_far.used.received[hours] - so_far.used.delivered[hours], 0)


def _at_one_price(tariff: Tariff, blocks: Blocks, each_kwh: Decimal) -> Tariff:
    flat = Blocks(kind="blocks", sheet=blocks.sheet, blocks=(Block(price=each_kwh),))
    return replace(tariff, charges=tuple(flat if charge is blocks else charge for charge in tariff.charges))


def _lines_with(so_far: Rated, tariff: Tariff, hours: str, *, extra_wh: int) -> list[Line]:
    delivered = dict(so_far.used.delivered)
    delivered[hours] += extra_wh
    used = so_far.used._replace(delivered=delivered)
    return price(tariff, Readings(), so_far.period, so_far.facts, used=used).lines


def _energy(lines: list[Line]) -> list[Line]:
    return [line for line in lines if line.code == "energy"]


def _each(amount: Decimal) -> Decimal:
    return (amount / _MANY_KWH).quantize(_PLACES, ROUND_HALF_UP)
