"""Settles what a table's labels do, once every cell of them is known. The first rows may all be of one kind."""

from collections.abc import Callable
from dataclasses import replace

from accounts.files import UnclearTable, listed

from .drafts import Flow
from .headings import Heading, names
from .labels import direction_in, is_blank, quality_in, says_register, says_use
from .layouts import Layout
from .mapping import Role
from .sheets import asks_if_estimated
from .vocabulary import other_measure

# Every different cell in the column at a position.
Texts = Callable[[int], list[str]]


def settle_labels(layout: Layout, texts: Texts) -> Layout:
    def cells(position: int) -> list[str]:
        heading = layout.headings[position].text
        return [text for text in texts(position) if not is_blank(text) and text != heading]

    layout = _without_blank_labels(layout, cells)
    layout = _with_directions(layout, cells)
    layout = _with_registers(layout, cells)
    return _with_unknown_qualities(layout, cells)


def _without_blank_labels(layout: Layout, cells: Texts) -> Layout:
    for role in (Role.DIRECTION, Role.MULTIPLIER, Role.ZONE, Role.LENGTH):
        if role in layout.roles and not cells(layout.roles[role]):
            layout = _without(layout, role, "it is blank")
    return layout


def _with_directions(layout: Layout, cells: Texts) -> Layout:
    position = layout.roles.get(Role.DIRECTION)
    if position is None:
        position = next((kind for kind in layout.kinds if _names_directions(cells(kind))), None)
    if position is None:
        return layout
    layout = replace(layout, roles=layout.roles | {Role.DIRECTION: position})
    heading = layout.headings[position]
    flows = {text: direction_in(text) for text in cells(position) if not other_measure(text)}
    named = set(flows.values())
    if len(layout.energy) > 1:
        if Flow.RECEIVED in named:
            raise UnclearTable(f"Both {heading.name} and {names(layout.energy_headings)} give directions. Say which.")
        return _without(layout, Role.DIRECTION, "each direction has a column of its own")
    [energy] = layout.energy.values()
    if named == {Flow.NET}:
        return replace(_without(layout, Role.DIRECTION, "every row is a net"), energy={Flow.NET: energy})
    if Flow.NET in named and not named & {Flow.DELIVERED, Flow.UNSTATED}:
        raise UnclearTable(f"Column {heading.name} has net and received energy, but not energy delivered.")
    nets = [text for text, flow in flows.items() if flow is Flow.NET]
    layout = _unwanting(layout, heading, nets, "Net readings are not used beside those of energy delivered.")
    return replace(layout, energy={Flow.UNSTATED: energy})


def _names_directions(texts: list[str]) -> bool:
    """Letters are believed only in a pair, as D and R."""
    spelled = {direction_in(text) for text in texts if len(text) > 1 and not other_measure(text)}
    both = {Flow.DELIVERED, Flow.RECEIVED}
    return bool(spelled & both) or set(map(direction_in, texts)) >= both


def _with_registers(layout: Layout, cells: Texts) -> Layout:
    for position in layout.kinds:
        registers = list(filter(says_register, cells(position)))
        has_use = any(map(says_use, cells(position)))
        layout = replace(layout, is_use=layout.is_use or has_use)
        if registers and has_use:
            reason = "This is a register read, and other rows give the use."
            layout = _unwanting(layout, layout.headings[position], registers, reason)
        elif registers:
            layout = replace(layout, is_register=True)
    return layout


def _with_unknown_qualities(layout: Layout, cells: Texts) -> Layout:
    for heading in () if asks_if_estimated(layout) else layout.headings_of(Role.QUALITY):
        unknown = [text for text in cells(heading.position) if not quality_in(text)]
        if unknown:
            note = f"We do not know what {listed(unknown)} means in {heading.name}, and read those rows as actual."
            layout = replace(layout, assumptions=(*layout.assumptions, note))
    return layout


def _without(layout: Layout, role: Role, reason: str) -> Layout:
    roles = dict(layout.roles)
    heading = layout.headings[roles.pop(role)]
    return replace(layout, roles=roles, left_out=layout.left_out | {heading: reason})


def _unwanting(layout: Layout, heading: Heading, texts: list[str], reason: str) -> Layout:
    if not texts:
        return layout
    reasons = layout.unwanted.get(heading.position, {}) | dict.fromkeys(texts, reason)
    return replace(layout, unwanted=layout.unwanted | {heading.position: reasons})
