"""Stage two for a change: what it is in an engineer's words, and what it points at."""

import math
from statistics import median

from tailwatch.diagnosis import moves
from tailwatch.diagnosis.isolation import Attribution
from tailwatch.faults.cases import Case, Shift, Subject
from tailwatch.faults.footprints import share_shown, shares_moved
from tailwatch.faults.peers import Peers
from tailwatch.times import time_text

_LARGEST_IN_FULL = 1000


def attribute_shift(case: Case, shift: Shift, peers: Peers) -> Attribution:
    step, abroad = shift.after - shift.before, dict[str, float | None]()
    for name, windows in peers.items():
        if not shift.is_of_level:
            shares = [share_shown(case, shift, window) for window in windows.values()]
            known = [share for share in shares if share is not None]
            abroad[name] = median(known) if known else None
        elif step:
            abroad[name] = moves.peer_share(windows, shift.before, step)
    return moves.attribute(shares_moved(case, shift), abroad, shift.age)


def headline(subject: Subject, shift: Shift) -> str:
    """What follows the test's name in a title."""
    match shift.kind:
        case "scatter" if shift.side > 0:
            return f"scatters {_figure(shift.sigma_now / shift.sigma)} times as much"
        case "scatter":
            return f"scatters {_figure(shift.sigma / shift.sigma_now)} times less"
        case "stuck" if shift.side > 0:
            return "has come alive"
        case "stuck":
            return f"is frozen at {shift.after:.10g}{_unit(subject)}"
        case "population":
            return "has a second population"
        case "excursion":
            return f"has gone far {'above' if shift.side > 0 else 'below'} the usual"
    return "has drifted" if shift.kind == "drift" else "has shifted"


def describe_shift(subject: Subject, shift: Shift) -> str:
    """The first half of a sentence."""
    where = f"at position {subject.position}" if subject.position else "of this test"
    unit, part = _unit(subject), shift.first_part
    since = f"part {part.serial}" if part and part.serial else f"value {_first(subject, shift):,}"
    if part and subject.going_on is not None:  # A case of format 2 reads as it would have.
        since += f" at {time_text(part.time)[11:16]} UTC"
    before, after = _to_precision(shift.before, shift.after, shift.sigma)
    sigmas = f"{_figure(abs(shift.after - shift.before) / shift.sigma)} sigma"
    match shift.kind:
        case "level" | "drift":
            verb = "stepped" if shift.kind == "level" else "crept"
            what = f"The level {where} has {verb} from {before} to {after}{unit} ({sigmas})"
        case "population":
            rate = (
                f"One value in {1 / shift.share:.0f}" if 0 < shift.share < 0.6 else "Many a value"
            )
            what = f"{rate} {where} has been near {after}{unit}, {sigmas} from the usual {before},"
        case "excursion":
            what = f"The reading {where} has reached {after}{unit}, against a usual {before},"
        case "stuck" if shift.side > 0:
            what = f"The reading {where}, which was always about {before}{unit}, has varied"
        case "stuck":
            what = f"The reading {where} has been frozen at {shift.after:.10g}{unit}"
        case _:
            spread = f"sigma {shift.sigma:.2g} before, and {shift.sigma_now:.2g}{unit} now"
            what = f"The reading {where} {headline(subject, shift)} ({spread})"
    return f"{what} since {since}"


def _first(subject: Subject, shift: Shift) -> int:
    return subject.count - shift.age + 1


def _unit(subject: Subject) -> str:
    return f" {subject.unit}" if subject.unit else ""


def _figure(number: float) -> str:
    if not number < _LARGEST_IN_FULL:
        return "over 1,000"
    return f"{number:.0f}" if number >= 2.75 else f"{round(2 * number) / 2:g}"


def _to_precision(before: float, after: float, sigma: float) -> tuple[str, str]:
    """Both levels, to about a tenth of a sigma or a thousandth of the step."""
    finest = max(sigma / 10, abs(after - before) / 1000, 1e-300)

    def text(level: float) -> str:
        digits = math.ceil(math.log10(min(abs(level) / finest, 1e15))) if abs(level) > finest else 0
        return f"{float(f'{level:.{digits}g}'):.15g}" if digits else "0"

    return text(before), text(after)
