"""The usage in a zip, which may also hold gas usage, a web page, or a file for each month or meter."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import PurePosixPath
from typing import IO
from zipfile import ZipInfo

import numpy as np

from accounts.files import Progress, UnclearTable, UnreadableFile, WrongFile, Zip, listed, quoted
from accounts.usage.readings import LONG_READING_SECONDS, Ints, Readings, Series

from .collector import add_notes, joined
from .results import MeterReadings, UsageFile

MAX_FILES = 400
# One file is read a few meters at a time. Several must be held together, to be joined.
MAX_READINGS = 2_000_000
# A bill's dates may be a day off the readings that it was made from.
SUMMARY_TOLERANCE = 0.1

_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_DATE_IN_A_NAME = re.compile(rf"(?<!\d)(19|20)\d\d([-_.]?\d\d){{0,2}}(?!\d)|(?<![a-z])({_MONTHS})[a-z]*")

ReadParts = Callable[[IO[bytes], Progress], Iterator[UsageFile]]


@dataclass(frozen=True, slots=True)
class Source:
    """One meter's readings from one file."""

    name: str
    format: str
    found: MeterReadings

    @property
    def longest_seconds(self) -> int:
        return self.found.readings.delivered.longest_seconds


class Disagreement(UnreadableFile):
    def __init__(self, message: str) -> None:
        super().__init__(f"{message} Unzip it and send one at a time.")


def read_zip(archive: Zip, read_parts: ReadParts, progress: Progress) -> Iterator[UsageFile]:
    if len(archive.members) > MAX_FILES:
        raise UnreadableFile(f"The zip holds more than {MAX_FILES} data files. Send it in parts.")
    if len(archive.members) == 1:
        yield from _read_one(archive, read_parts, progress)
    else:
        yield _read_several(archive, read_parts, progress)


def _read_one(archive: Zip, read_parts: ReadParts, progress: Progress) -> Iterator[UsageFile]:
    (member,) = archive.members
    left_out = _unused(archive, archive.passed_over)
    with archive.unpacked(member) as file:
        for part in read_parts(file, progress):
            add_notes(part.read_as, [f"From the zip, {quoted(member.filename, 100)} was read."])
            add_notes(part.left_out, left_out)
            yield part


def _read_several(archive: Zip, read_parts: ReadParts, progress: Progress) -> UsageFile:
    files, refusals = _read_each(archive, read_parts, progress)
    if not files:
        raise _nothing_to_read(refusals)
    first = next(iter(files.values()))
    formats = " and ".join(sorted({file.format for file in files.values()}))
    whole = UsageFile(formats, meters={}, ignored=[], assumptions=[], mapping=first.mapping)

    sources: dict[str, list[Source]] = defaultdict(list)
    for name, file in files.items():
        for meter, found in file.meters.items():
            sources[meter].append(Source(name, file.format, found))
    unnamed = _without_copies(sources.pop("", []), sources, whole)
    used = set()
    for meter, own in {**sources, **_meters_among(unnamed, whole, is_alone=not sources)}.items():
        whole.meters[meter], names = _join(own, whole)
        used.update(names)

    names = [name for name in files if name in used]
    were_read = f"{listed(names)} were read" if len(names) > 1 else f"{quoted(names[0], 100)} was read"
    whole.read_as.append(f"From the zip, {were_read}.")
    for name in names:
        file = files[name]
        where = f"In {quoted(name)}: " if len(names) > 1 else ""
        whole.ignored.extend(replace(row, reason=where + row.reason) for row in file.ignored)
        add_notes(whole.read_as, file.read_as)
        add_notes(whole.assumptions, file.assumptions)
        add_notes(whole.left_out, file.left_out)
    # These come first, so that no number of lesser notes can crowd them out.
    whole.left_out[:0] = _unused(archive, refusals)
    return whole


def _read_each(
    archive: Zip, read_parts: ReadParts, progress: Progress
) -> tuple[dict[str, UsageFile], dict[str, UnreadableFile]]:
    """The files that hold usage, and why each other does not. Usage with a fault in it refuses the whole zip."""
    files: dict[str, UsageFile] = {}
    refusals = dict(archive.passed_over)
    room = MAX_READINGS

    def counted(parts: Iterator[UsageFile]) -> Iterator[UsageFile]:
        nonlocal room
        for part in parts:
            room -= len(part.ignored) + sum(_size(found) for found in part.meters.values())
            if room < 0:
                raise UnreadableFile(f"The zip's files hold over {MAX_READINGS:,} readings. Send one at a time.")
            yield part

    for index, member in enumerate(archive.members):
        name = _own_name(member, taken={*files, *refusals})
        try:
            with archive.unpacked(member) as file:
                files[name] = joined(counted(read_parts(file, _share(progress, index, len(archive.members)))))
        except (WrongFile, UnclearTable) as refusal:
            refusals[name] = refusal
        except UnreadableFile as refusal:
            raise UnreadableFile(f"In {quoted(name)}: {refusal.message}") from None
    return files, refusals


def _own_name(member: ZipInfo, taken: set[str]) -> str:
    """A zip can hold two files of one name."""
    return f"{member.filename} ({len(taken) + 1})" if member.filename in taken else member.filename


def _share(progress: Progress, index: int, count: int) -> Progress:
    return lambda fraction: progress((index + fraction) / count)


def _size(found: MeterReadings) -> int:
    return len(found.delivered_rows) + len(found.received_rows)


def _nothing_to_read(refusals: dict[str, UnreadableFile]) -> UnreadableFile:
    for name, refusal in refusals.items():
        if isinstance(refusal, UnclearTable):
            return UnclearTable(f"In {quoted(name)}: {refusal.message}")
    reasons = [f"{quoted(name)}: {_first_sentence(refusal)}" for name, refusal in list(refusals.items())[:3]]
    return WrongFile(" ".join(["The zip has no data file with electric usage in it.", *reasons]))


def _unused(archive: Zip, refusals: dict[str, UnreadableFile]) -> list[str]:
    by_reason: dict[str, list[str]] = defaultdict(list)
    for name, refusal in refusals.items():
        by_reason[_first_sentence(refusal)].append(name)
    if archive.clutter:
        by_reason["Stylesheets, notes and system files hold no readings."] = archive.clutter
    return [f"We left out {listed(names)} from the zip. {reason}" for reason, names in by_reason.items()]


def _first_sentence(refusal: UnreadableFile) -> str:
    """The reason, without the advice on what to send instead."""
    return re.split(r"(?<=\.) (?=[A-Z])", refusal.message, maxsplit=1)[0]


def _without_copies(unnamed: list[Source], named: dict[str, list[Source]], whole: UsageFile) -> list[Source]:
    """A download may give the same readings twice, as XML and as CSV."""
    kept: list[Source] = []
    others = [source for sources in named.values() for source in sources]
    for source in unnamed:
        twin = next((other for other in others + kept if _are_same(source, other)), None)
        if twin is None:
            kept.append(source)
        elif twin.format == source.format:
            names = listed([twin.name, source.name])
            raise Disagreement(f"The zip's files {names} have the same readings, and may be one meter's or two.")
        else:
            add_notes(whole.left_out, [f"We left out {quoted(source.name)}, which repeats {quoted(twin.name)}."])
    return kept


def _are_same(one: Source, other: Source) -> bool:
    pairs = zip(_directions(one.found), _directions(other.found), strict=True)
    return all(
        np.array_equal(first.start, second.start) and np.array_equal(first.wh, second.wh)
        for (first, _), (second, _) in pairs
    )


def _meters_among(unnamed: list[Source], whole: UsageFile, *, is_alone: bool) -> dict[str, list[Source]]:
    """Files that name no meter are one meter's, unless they disagree. Then their own names must tell them apart."""
    if not unnamed:
        return {}
    if _agree(unnamed):
        if len(unnamed) > 1:
            add_notes(whole.assumptions, ["The zip's files name no meter and do not conflict, so they were joined."])
        return {"" if is_alone else unnamed[0].name: unnamed}
    by_stem: dict[str, list[Source]] = defaultdict(list)
    for source in unnamed:
        path = PurePosixPath(source.name.lower())
        by_stem[_DATE_IN_A_NAME.sub("", f"{path.parent}/{path.stem}")].append(source)
    meters: dict[str, list[Source]] = {}
    for alike in by_stem.values():
        meters |= {alike[0].name: alike} if _agree(alike) else {source.name: [source] for source in alike}
    add_notes(whole.assumptions, ["The zip's files differ for the same times, so they were taken as separate meters."])
    return meters


def _agree(sources: list[Source]) -> bool:
    try:
        _join(sources, UsageFile("", meters={}, ignored=[], assumptions=[]))
    except Disagreement:
        return False
    return True


def _join(sources: list[Source], whole: UsageFile) -> tuple[MeterReadings, list[str]]:
    """One meter's readings from all of its files, and the names of those that were used."""
    first, *others = sorted(sources, key=lambda source: source.longest_seconds)
    found = first.found
    names = [first.name]
    for source in others:
        if _is_summary(source.found.readings.delivered, of=found.readings.delivered):
            add_notes(whole.left_out, [f"We left out {quoted(source.name)}, which sums up finer readings."])
            continue
        merged = [_merge(*old, *new) for old, new in zip(_directions(found), _directions(source.found), strict=True)]
        if merged[0] is None or merged[1] is None:
            raise Disagreement(f"In the zip, {quoted(source.name)} and {listed(names)} differ for the same time.")
        (delivered, delivered_rows), (received, received_rows) = merged[0], merged[1]
        found = replace(
            found, readings=Readings(delivered, received), delivered_rows=delivered_rows, received_rows=received_rows
        )
        names.append(source.name)
    return found, names


def _directions(found: MeterReadings) -> list[tuple[Series, Ints]]:
    return [(found.readings.delivered, found.delivered_rows), (found.readings.received, found.received_rows)]


def _merge(old: Series, old_rows: Ints, new: Series, new_rows: Ints) -> tuple[Series, Ints] | None:
    """None if the two overlap other than by giving the same readings, as two months' files may for a day."""
    if not len(old) or not len(new):
        return (old, old_rows) if len(old) else (new, new_rows)
    nearest = old[old.end.searchsorted(new.start, side="right").clip(max=len(old) - 1)]
    overlaps = (nearest.start < new.end) & (new.start < nearest.end)
    is_same = (nearest.start == new.start) & (nearest.end == new.end) & (nearest.wh == new.wh)
    if (overlaps & ~is_same).any():
        return None
    added = new[~overlaps]
    order = np.concatenate((old.start, added.start)).argsort(kind="stable")
    return Series.join([old, added]), np.concatenate((old_rows, new_rows[~overlaps]))[order]


def _is_summary(coarse: Series, of: Series) -> bool:
    """Whether these are days or bills that add up the finer readings, wherever those cover them."""
    if not len(of) or coarse.longest_seconds < max(LONG_READING_SECONDS, 2 * of.longest_seconds):
        return False
    firsts = of.start.searchsorted(coarse.start)
    stops = of.start.searchsorted(coarse.end)
    if (firsts == stops).all():
        return False
    seconds = np.append(0, of.seconds.cumsum())
    wh = np.append(0, of.wh.cumsum())
    is_covered = seconds[stops] - seconds[firsts] >= 0.95 * coarse.seconds
    fine_wh = int((wh[stops] - wh[firsts])[is_covered].sum())
    return abs(fine_wh - int(coarse.wh[is_covered].sum())) <= SUMMARY_TOLERANCE * fine_wh
