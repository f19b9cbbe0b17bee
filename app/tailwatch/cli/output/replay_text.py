"""The results of a replay, for a person."""

from collections.abc import Callable, Iterator

from tailwatch.cli.output.send_text import serials_in_words
from tailwatch.cli.output.terminal import paragraph, table
from tailwatch.diagnosis.evidence import listed
from tailwatch.faults.records import Fault, Incident
from tailwatch.formats.summary import counted
from tailwatch.offline.findings import Findings
from tailwatch.source.part_views import Part, Yield
from tailwatch.streams.views import Stream
from tailwatch.tails.tuning import FEWEST_CALIBRATION_VALUES

_MOST_TESTS = 5


def replay_lines(found: Findings, top: int) -> Iterator[str]:
    streams, incidents, faults = found.streams, found.incidents, found.faults
    several_products = len({stream.product for stream in streams}) > 1
    values, alarms = sum(s.count for s in streams), sum(s.alarms for s in streams)
    expected = sum(stream.expected_alarms for stream in streams)
    still_open = sum(incident.state != "closed" for incident in incidents)
    left = f", {still_open:,} still open" if incidents else ""
    yield f"{counted(len(incidents), 'incident')}{left}."
    by_id = {fault.id: fault for fault in faults}
    for number, incident in enumerate(incidents, 1):
        own = [by_id[fault_id] for fault_id in incident.faults]
        yield from ("", *_incident(number, incident, own, several_products, found.board_at))
    yield from ("", *_parts(found.totals, found.unlike), "")
    yield from paragraph(
        f"{counted(values, 'value')} in {counted(len(streams), 'stream')}:"
        f" {counted(alarms, 'alarm')} (the risk alone explains about {expected:,.0f}) and"
        f" {counted(len(faults), 'fault')}."
    )
    yield from _calibration(streams)
    yield from _least_capable(streams, top, several_products)


def _parts(totals: Yield, unlike: list[Part]) -> Iterator[str]:
    """`unlike` are those that failed or stood out, at any try."""
    first, final = (
        count / max(totals.parts, 1) for count in (totals.first_pass, totals.final_pass)
    )
    yield from paragraph(
        f"{'' if totals.complete else 'The last '}{counted(totals.parts, 'part')}:"
        f" {totals.first_pass:,} passed at the first try ({first:.1%}), and {totals.final_pass:,}"
        f" in the end ({final:.1%})."
    )
    for result, words in (("fail", "Failed"), ("outlier", "Outliers, inside their limits")):
        if serials := [part.serial for part in unlike if part.result == result]:
            yield from paragraph(f"{words}: {serials_in_words(serials)}.")
    if totals.failures:
        worst = ", ".join(f"{one.test} ({one.parts:,})" for one in totals.failures[:_MOST_TESTS])
        yield from paragraph(f"Tests that failed most: {worst}.")


def _calibration(streams: list[Stream]) -> list[str]:
    waiting = [stream for stream in streams if stream.state == "calibrating"]
    never = [stream for stream in waiting if stream.count == stream.calibration.collected]
    lines = []
    if never:
        counts = sorted({stream.count for stream in never})
        have = f"{counts[0]:,}" + (f" to {counts[-1]:,}" if len(counts) > 1 else "")
        advice = "a lower --calibration-size" if counts[-1] > FEWEST_CALIBRATION_VALUES else ""
        lines += paragraph(
            f"{len(never):,} of {counted(len(streams), 'stream')} never finished calibrating, so"
            f" had no thresholds and could not alarm: {have} of the"
            f" {max(stream.calibration.needed for stream in never):,} values needed."
            f" Give more files{f', or {advice}' if advice else ''}."
        )
    if again := len(waiting) - len(never):
        lines += paragraph(f"{counted(again, 'stream')} ended calibrating afresh, after a fault.")
    return ["", *lines] if lines else []


def _incident(
    number: int,
    incident: Incident,
    faults: list[Fault],
    several_products: bool,
    board_at: Callable[[str], str | None],
) -> Iterator[str]:
    def when(time: str) -> str:
        return board_at(time) or f"{time[:10]} {time[11:19]} UTC"

    def named(noun: str, names: list[str]) -> str:
        return f"{noun}{'s' * (len(names) > 1)} {listed(names)}" if any(names) else ""

    title = f"{incident.product}: {incident.title}" if several_products else incident.title
    first, parts = faults[0].first_part, incident.parts
    facts = [
        f"cause {incident.cause}",
        named("test", incident.tests) if len(incident.tests) > 1 else "",
        named("position", incident.positions),
        named("lot", incident.lots),
        f"began at serial {first}" if first else f"began {when(incident.began)}",
        f"opened {when(incident.opened)}",
        f"closed {when(incident.closed)}" if incident.closed else "",
        f"{counted(parts.affected, 'part')}, {parts.failed:,} failed" if parts.affected else "",
    ]
    yield from paragraph(
        f"{title} [{incident.severity}, {incident.state}]", f"{number:>3}. ", " " * 5
    )
    for text in ("; ".join(filter(None, facts)), incident.evidence, incident.advice):
        yield from paragraph(text, " " * 5)


def _least_capable(streams: list[Stream], top: int, several_products: bool) -> Iterator[str]:
    """Each test once, by its least capable position."""
    worst: dict[tuple[str, str], Stream] = {}
    for stream in sorted((s for s in streams if s.cpk is not None), key=lambda s: s.cpk or 0):
        worst.setdefault((stream.product, stream.test), stream)
    if not top:
        return
    yield ""
    if not worst:
        yield from paragraph("No test has a Cpk, which takes a limit and 10 values that vary.")
        return
    yield from paragraph(
        "Least capable tests, by the Cpk of their last window without stray boards"
    )
    yield from table(
        ("test", "Cpk", "lower", "upper", "unit", "values", "alarms"),
        (_row(stream, several_products) for stream in list(worst.values())[:top]),
    )


def _row(stream: Stream, several_products: bool) -> list[str]:
    name = f"{stream.product}: {stream.test}" if several_products else stream.test
    limits = stream.limits.lower, stream.limits.upper
    return [
        f"{name}, position {stream.position}" if stream.position else name,
        f"{stream.cpk:.2f}" if abs(stream.cpk or 0) < 1000 else f"{stream.cpk:.3g}",
        *("" if limit is None else f"{limit:.7g}" for limit in limits),
        stream.unit[:12],
        f"{stream.count:,}",
        f"{stream.alarms:,}",
    ]
