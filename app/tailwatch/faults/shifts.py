"""Stage two for a shift: what moved, from where to where, and what that points at."""

import math

from tailwatch.diagnosis import moves
from tailwatch.diagnosis.isolation import Attribution
from tailwatch.faults.cases import Case, Shift, Subject
from tailwatch.faults.footprints import shares_moved
from tailwatch.faults.peers import Peers

_LARGEST_IN_FULL = 1000


def attribute_shift(case: Case, shift: Shift, peers: Peers) -> Attribution:
    step = shift.after - shift.before
    if shift.kind == "spread" or not step:
        return moves.attribute({}, {}, shift.age)
    abroad = {name: moves.peer_share(some, shift.before, step) for name, some in peers.items()}
    return moves.attribute(shares_moved(case, shift), abroad, shift.age)


def describe_shift(subject: Subject, shift: Shift) -> str:
    """The first half of a sentence."""
    where = f"at position {subject.position}" if subject.position else "of this test"
    unit = f" {subject.unit}" if subject.unit else ""
    part = shift.first_part
    since = f"part {part.serial}" if part and part.serial else f"value {shift.onset:,}"
    if shift.kind == "spread":
        change = f"from {shift.sigma:.2g} to {shift.sigma_now:.2g}{unit}"
        return f"The spread {where} has grown {change} since {since}"
    sigmas = abs(shift.after - shift.before) / shift.sigma
    verb = {"step": "stepped", "wear": "crept", "offset": "moved"}[shift.kind]
    before, after = _to_precision(shift.before, shift.after, shift.sigma)
    size = f"{sigmas:.0f}" if sigmas < _LARGEST_IN_FULL else "over 1,000"
    return (
        f"The level {where} has {verb} from {before} to {after}{unit} ({size} sigma) since {since}"
    )


def _to_precision(before: float, after: float, sigma: float) -> tuple[str, str]:
    """Both levels, to about a tenth of a sigma or a thousandth of the step."""
    finest = max(sigma / 10, abs(after - before) / 1000, 1e-300)

    def text(level: float) -> str:
        digits = math.ceil(math.log10(min(abs(level) / finest, 1e15))) if abs(level) > finest else 0
        return f"{float(f'{level:.{digits}g}'):.15g}" if digits else "0"

    return text(before), text(after)
