"""The results of a replay, for a person."""

from collections.abc import Iterator, Mapping

from tailwatch.cli.output.terminal import paragraph, table
from tailwatch.faults.records import Fault
from tailwatch.formats.summary import counted
from tailwatch.streams.views import Stream
from tailwatch.tails.tuning import FEWEST_CALIBRATION_VALUES


def replay_lines(
    streams: list[Stream], faults: list[Fault], top: int, boards: Mapping[str, str]
) -> Iterator[str]:
    """`boards` says which board came at each time that the files did not state."""
    several_products = len({stream.product for stream in streams}) > 1
    values, alarms = sum(s.count for s in streams), sum(s.alarms for s in streams)
    expected = sum(stream.expected_alarms for stream in streams)
    still_open = sum(fault.state != "closed" for fault in faults)
    yield from paragraph(
        f"{counted(values, 'value')} in {counted(len(streams), 'stream')}:"
        f" {counted(alarms, 'alarm')} (the risk alone explains about {expected:,.0f}) and"
        f" {counted(len(faults), 'fault')}{f', {still_open:,} still open' if faults else ''}."
    )
    yield from _calibration(streams)
    if faults:
        yield from ("", "Faults")
    for number, fault in enumerate(faults, 1):
        yield from _fault(number, fault, several_products, boards)
    yield from _least_capable(streams, top, several_products)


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


def _fault(
    number: int, fault: Fault, several_products: bool, boards: Mapping[str, str]
) -> Iterator[str]:
    def when(time: str) -> str:
        return boards.get(time) or f"{time[:10]} {time[11:19]} UTC"

    name = f"{fault.product}: {fault.test}" if several_products else fault.test
    positions = [position for position in fault.positions if position]
    facts = [
        f"cause {fault.cause}",
        f"position{'s' * (len(positions) > 1)} {', '.join(positions)}" if positions else "",
        f"lot {fault.lot}" if fault.lot else "",
        counted(fault.alarms, "alarm"),
        f"opened {when(fault.opened)}",
        f"closed {when(fault.closed)}" if fault.closed else "",
    ]
    yield from paragraph(f"{name} [{fault.state}]", f"{number:>3}. ", " " * 5)
    yield from paragraph("; ".join(filter(None, facts)), " " * 5)
    yield from paragraph(fault.evidence, " " * 5)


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
    yield from paragraph("Least capable tests, by their last window without stray boards")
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
