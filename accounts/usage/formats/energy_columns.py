"""Which columns of a table hold the energy that passed through the meter, and in which direction."""

import re
from dataclasses import dataclass, field

from accounts.files import UnclearTable, UnreadableFile, WrongFile

from .drafts import Flow
from .headings import Heading, names, said_twice
from .mapping import Role
from .vocabulary import (
    COMPARISON_WORDS,
    ENERGY_FILLERS,
    ENERGY_UNITS,
    FLOW_WORDS,
    GENERATION_WORDS,
    MONEY_WORDS,
    OTHER_MEASURES,
    PRODUCTION_WORDS,
    READING_WORDS,
    REGISTER_WORDS,
    TIER_WORDS,
    TIME_OF_USE_WORDS,
    USAGE_WORDS,
    VALUE_WORDS,
    flow_in,
    other_measure,
    unit_in,
    words,
)

FLOWS = {Role.DELIVERED: Flow.DELIVERED, Role.RECEIVED: Flow.RECEIVED, Role.NET: Flow.NET, Role.USAGE: Flow.UNSTATED}

DIAL_WORDS = REGISTER_WORDS | READING_WORDS
NAMING_WORDS = USAGE_WORDS | VALUE_WORDS | GENERATION_WORDS | DIAL_WORDS | {*FLOW_WORDS, *ENERGY_UNITS, "peak"}
KNOWN_WORDS = NAMING_WORDS | ENERGY_FILLERS | TIME_OF_USE_WORDS | TIER_WORDS
MINUTES = re.compile(r"\d[ _-]?min", re.IGNORECASE)
SCALED_UNIT = re.compile(r"[x×*/] ?10+\b|000s|\b(hundred|thousand|million)", re.IGNORECASE)


@dataclass(slots=True)
class Energy:
    """The columns of each flow are added together."""

    columns: dict[Flow, list[Heading]] = field(default_factory=dict)
    # Columns of energy that are not used, each with the end of a sentence that says why.
    left_out: dict[Heading, str] = field(default_factory=dict)
    assumptions: list[str] = field(default_factory=list)

    def leave_out(self, headings: list[Heading], reason: str) -> None:
        self.left_out.update(dict.fromkeys(headings, reason))


def names_a_quantity(text: str) -> bool:
    found = set(words(text))
    return bool(found & (NAMING_WORDS | OTHER_MEASURES.keys()))


def is_dial(heading: Heading) -> bool:
    return bool(heading.words & DIAL_WORDS)


def find_energy_columns(headings: list[Heading]) -> Energy:
    """`headings` are those that have no other role."""
    energy = Energy()
    for heading in headings:
        if heading.said in FLOWS:
            energy.columns.setdefault(FLOWS[heading.said], []).append(heading)
    said_flows = set(energy.columns)
    candidates = [heading for heading in headings if not heading.said and _may_be_energy(heading)]
    understood = [heading for heading in candidates if heading.words <= KNOWN_WORDS]
    strange = [heading for heading in candidates if heading not in understood]

    by_flow = _by_flow(understood, energy)
    for flow, rivals in by_flow.items():
        if flow in said_flows or (said_flows and flow in (Flow.NET, Flow.UNSTATED) and said_flows != {Flow.RECEIVED}):
            energy.leave_out(rivals, "you chose other columns")
        else:
            energy.columns[flow] = _parts_of_one_flow(rivals, energy)
    _drop_sums(energy, said_flows)
    _judge_strange_columns(strange, energy, is_mapped=bool(said_flows))
    if not energy.columns:
        raise no_energy([heading for heading in headings if not heading.said])
    for heading in (each for parts in energy.columns.values() for each in parts):
        if not heading.said and SCALED_UNIT.search(heading.text):
            raise UnclearTable(f"Column {heading.name} is in a multiple of its unit. Say if that is Wh, kWh or MWh.")
    return energy


def no_energy(headings: list[Heading]) -> UnreadableFile:
    for heading in headings:
        if other_measure(heading.text):
            return WrongFile(
                f"Column {heading.name} holds {other_measure(heading.text)}, not electric energy by interval. "
                "Download the electric usage, in kWh."
            )
    for heading in headings:
        if names_a_quantity(heading.text):
            return unknown_energy(heading)
    return UnclearTable("No column holds electric energy that we know. Say which does, and in what unit.")


def unknown_energy(heading: Heading) -> UnclearTable:
    return UnclearTable(
        f"Column {heading.name} does not name a unit and kind of energy that we know. Say what it holds, "
        "or if it is in kWh, call it delivered_kwh, received_kwh or usage_kwh."
    )


def _may_be_energy(heading: Heading) -> bool:
    against = heading.words & (MONEY_WORDS | COMPARISON_WORDS)
    if MINUTES.search(heading.text):
        against -= {"min"}
    if other_measure(heading.text):
        return False
    if unit_in(heading.text):
        # An amount or a credit in kWh is energy, not money.
        return against <= {"amount", "credit"}
    if against:
        return False
    # With no unit to vouch for it, a column of words is a label, such as "Peak" over "Yes" and "No".
    has_figures = not heading.cells or any(char.isdigit() for cell in heading.cells for char in cell)
    names_energy = heading.words & NAMING_WORDS or flow_in(heading.text)
    return bool(names_energy) and heading.words <= KNOWN_WORDS and has_figures


def _by_flow(headings: list[Heading], energy: Energy) -> dict[Flow, list[Heading]]:
    by_flow: dict[Flow, list[Heading]] = {}
    generation = []
    for heading in headings:
        flow = flow_in(heading.text)
        if flow is None and heading.words & GENERATION_WORDS:
            generation.append(heading)
        elif flow is None and heading.words & {*FLOW_WORDS, "out"}:
            raise unknown_energy(heading)
        else:
            by_flow.setdefault(flow or Flow.UNSTATED, []).append(heading)
    if generation and Flow.RECEIVED in {*by_flow, *energy.columns}:
        energy.leave_out(generation, "only the energy that was sent to the grid passes through the meter")
    elif generation:
        by_flow[Flow.RECEIVED] = generation
        energy.assumptions.append(
            f"We read {names(generation)} as energy sent to the grid, not as all that was generated."
        )
    return by_flow


def _parts_of_one_flow(rivals: list[Heading], energy: Energy) -> list[Heading]:
    """One column that holds the whole flow, or else the price periods that add up to it."""
    for is_better, reason in (
        (_is_use, "another column gives the energy used"),
        (_has_unit, "another column gives the energy, with its unit"),
        (_is_whole, "another column gives the whole of that energy"),
        (_has_cells, "there is nothing there in the first rows"),
    ):
        better = list(filter(is_better, rivals))
        if better and not (is_better is _has_cells and not all(map(_is_whole, rivals))):
            energy.leave_out([heading for heading in rivals if heading not in better], reason)
            rivals = better
    if _is_whole(rivals[0]):
        if len(rivals) > 1:
            raise said_twice(rivals)
        return rivals
    # Tiers and times of use each divide up the same energy.
    if len({bool(heading.words & TIME_OF_USE_WORDS) for heading in rivals}) > 1:
        raise UnclearTable(f"The columns {names(rivals)} may count the same energy twice. Say which to add up.")
    if len({heading.text.lower() for heading in rivals}) < len(rivals):
        raise said_twice(rivals)
    if len(rivals) == 1:
        raise UnclearTable(f"Column {rivals[0].name} seems to hold only a part of the energy. Say what it holds.")
    return rivals


def _is_use(heading: Heading) -> bool:
    return not is_dial(heading)


def _has_unit(heading: Heading) -> bool:
    return bool(unit_in(heading.text))


def _is_whole(heading: Heading) -> bool:
    return not heading.words & (TIME_OF_USE_WORDS | TIER_WORDS)


def _has_cells(heading: Heading) -> bool:
    return bool(heading.cells)


def _drop_sums(energy: Energy, said_flows: set[Flow]) -> None:
    """Beside the directions themselves, "usage" and "net" are only sums of them."""
    columns = energy.columns
    # Some tables head every flow, and fill in only those that the meter has.
    filled = [flow for flow, headings in columns.items() if any(map(_has_cells, headings))] or list(columns)
    given = [flow for flow in (Flow.DELIVERED, Flow.UNSTATED, Flow.NET) if flow in columns]
    if not given:
        return
    if set(filled) == {Flow.NET, Flow.RECEIVED}:
        raise UnclearTable(
            f"The columns {names([*columns[Flow.NET], *columns[Flow.RECEIVED]])} give net and received energy, "
            "but not energy delivered. Say which to use."
        )
    if Flow.RECEIVED not in columns and given == [Flow.UNSTATED, Flow.NET]:
        # Only the net shows what was sent back.
        given.reverse()
    given.sort(key=lambda flow: (flow not in said_flows, flow not in filled, is_dial(columns[flow][0])))
    if given[0] is Flow.NET and Flow.RECEIVED in columns.keys() - said_flows:
        given.append(Flow.RECEIVED)
    for flow in given[1:]:
        energy.leave_out(columns.pop(flow), f"we took the energy from {names(columns[given[0]])}")


def _judge_strange_columns(strange: list[Heading], energy: Energy, *, is_mapped: bool) -> None:
    """These have a unit of energy, and words that we do not know."""
    for heading in strange:
        is_production = bool(heading.words & PRODUCTION_WORDS)
        flow = flow_in(heading.text)
        if is_mapped:
            energy.leave_out([heading], "you chose other columns")
        elif flow and flow not in energy.columns and _only_names_a_direction(heading, energy):
            energy.columns[flow] = [heading]
            energy.assumptions.append(f"We took {heading.name} to be the meter's {flow.value} energy.")
        elif flow:
            # Passing over "solar export kWh" would lose a direction, or a part of one.
            raise unknown_energy(heading)
        elif is_production and energy.columns.keys() & {Flow.RECEIVED, Flow.NET, Flow.DELIVERED}:
            energy.leave_out([heading], "that energy is measured on your side of the meter")
        elif is_production:
            raise UnclearTable(
                f"Column {heading.name} is measured on your side of the meter, and no column says what was drawn from "
                "the grid or sent to it. Say what each column holds, or download the grid's import and export."
            )
        elif energy.columns.keys() - {Flow.RECEIVED}:
            energy.leave_out([heading], "we do not know what energy that is")
            energy.assumptions.append(f"We took {heading.name} to be no further use. If it is, say what it holds.")
        elif len(strange) > 1:
            raise UnclearTable(f"Any of the columns {names(strange)} could be the energy used. Say which.")
        else:
            energy.columns[Flow.UNSTATED] = [heading]
            energy.assumptions.append(f"We took {heading.name} to be the energy that passed through the meter.")


def _only_names_a_direction(heading: Heading, energy: Energy) -> bool:
    """A party that we do not know, as in "received from Acme", could turn the direction round."""
    has_rival = flow_in(heading.text) is not Flow.RECEIVED and bool(energy.columns.keys() - {Flow.RECEIVED})
    return not has_rival and not heading.words & {"to", "from", "by", *PRODUCTION_WORDS}
