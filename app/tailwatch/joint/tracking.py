"""The joint score of parts as they come, and what it learns from them.

Each stream is measured from two places. Its `level` follows the last few dozen values, so a part
that is far from the levels is odd by itself. Its `home` moves slowly, so parts that keep far from
their homes are a change. These bytes are stored as they are: a change here is a new format.
"""

import math
from typing import NamedTuple

import numpy as np

from tailwatch.arrays import Floats, Record, Records
from tailwatch.compiled import inner, record_dtype
from tailwatch.joint.model import FEWEST_VALUES, Model, distance, fit

_LEVEL_MEMORY, _HOME_MEMORY, _SHARE_MEMORY, _TAIL_MEMORY = 32.0, 160.0, 16.0, 2000.0
# Neither follows a value further than so many of its usual distances from the level. Short of that
# they are the same linear filters for every test, and so keep the relations between tests exact.
_CLIP = 8.0
# A stream that has been changing by itself rests for so many values, while its level catches up.
_REST, _CATCHING_UP = 160, 140
# So many parts before that was found may have shown it too, and their far values are unlearned.
_UNDONE = 24
# A part is whole once it has this share of the values that the one before it had.
_WHOLE = 0.75
# The model is fitted when it has learned so many parts, and then ever less often.
_FIRST_FIT, _LONGEST_GAP = 96, 384
# A plant's tight relations carry its changes, which many parts in a row bear out.
_RIDGE, _WIDEST = 0.001, 64
# A test is related to the others if they explain half of its variance.
_RELATED = 2.0
# One score in ten is in the tail. A part with this surprise does not teach the model, and one that
# is so many slopes into the tail does not teach the tail.
_TAIL, _UNSOUND, _GROSS = 0.1, 9.0, 10.0
# A test contributes to a change if its mean squared z-score is above the first number. It began to
# when that passed the second.
PLAIN_SHARE, _CALM_SHARE = 3.0, 2.0

# One stream. `value` is that of its position's newest part, and NaN if that has none.
CELL = record_dtype(
    [
        *[(name, "<f8") for name in ("value", "previous", "grain", "level", "home", "usual")],
        *[(name, "<f4") for name in ("known", "share")],
        ("calm_part", "<i8"),
        ("rest", "<i2"),  # for how many more values it is left out
        ("is_told", "i1"),  # it is related to others, and has a change that is no habit
    ]
)
# One position, with its newest part. `base` is where its parts' scores have lately been.
PLACE = record_dtype(
    [
        *[
            (name, "<i8")
            for name in ("part", "lot", "count", "usual_count", "is_sound", "is_watched")
        ],
        *[(name, "<f8") for name in ("base", "last", "last_but_one")],
    ]
)
# `middle` and `spread` are of the raw scores of parts that the model has not seen.
HEAD = record_dtype(
    [
        *[(name, "<i8") for name in ("learned", "next_fit", "scored", "is_held")],
        *[(name, "<f8") for name in ("middle", "spread", "tail_start", "tail_slope")],
    ]
)


class Tracker(NamedTuple):
    """`cells` are positions by tests. `rows` is a ring of sound parts, measured from home."""

    heads: Records
    places: Records
    cells: Records
    rows: Records
    model: Model


def new_head() -> Records:
    heads = np.zeros(1, HEAD)
    heads["next_fit"], heads["tail_start"], heads["tail_slope"] = _FIRST_FIT, 1.5, 1.0
    return heads


def rows_for(tests: int) -> int:
    return min(max(2**17 // max(tests, 1), 256), 1024)


@inner
def begin_part(tracker: Tracker, position: int, part: int, lot: int) -> None:
    """Learn from the position's last part, which is now known to be complete.

    Lots differ a little in many tests at once, so each has homes of its own.
    """
    head, place, cells = tracker.heads[0], tracker.places[position], tracker.cells[position]
    row = tracker.rows[head.learned % len(tracker.rows)]
    teaches = place.is_sound and place.is_watched and not head.is_held
    resting, moves_all = 0, False
    for j in range(len(cells) if teaches else 0):
        resting += cells[j].rest > 0
    # A model of the few tests that are left would misjudge the parts when the others come back.
    teaches = teaches and 2 * resting <= len(cells)
    for j in range(len(cells) if place.count else 0):
        cell = cells[j]
        if teaches:
            row[j] = np.nan if cell.rest else _away(cell, cell.home)
        if not np.isnan(cell.value):
            _follow(cell, not head.is_held)
            if cell.rest == 1 and not (head.is_held and _is_related(tracker, j)):
                cell.home, moves_all = cell.level, moves_all or _is_related(tracker, j)
            cell.value, cell.rest = np.nan, max(cell.rest - 1, 0)
    for j in range(len(cells) if moves_all else 0):
        cells[j].home = cells[j].level if _is_related(tracker, j) else cells[j].home
    for j in range(len(cells) if lot != place.lot else 0):
        cells[j].known, cells[j].home = min(cells[j].known, 1.0), cells[j].level
    head.learned, place.lot = head.learned + teaches, lot
    place.usual_count = place.count or place.usual_count
    place.part, place.count, place.is_sound, place.is_watched = part, 0, 1, 0


@inner
def _away(cell: Record, centre: float) -> float:
    """It allows for the error of a centre that rests on few values."""
    if cell.known < FEWEST_VALUES or np.isnan(cell.value):
        return math.nan
    return float(min(max(cell.value - centre, -1e30), 1e30) * (1.0 - 0.5 / cell.known))


@inner
def _follow(cell: Record, with_home: bool) -> None:
    x, move = cell.value, abs(cell.value - cell.previous)
    if not cell.known:
        cell.level = cell.home = x
    elif move and (move < cell.grain or not cell.grain):
        cell.grain = move
    cell.previous, cell.known = x, min(cell.known + 1.0, _HOME_MEMORY)
    most = _CLIP * max(cell.usual, cell.grain) if cell.known > 4 else math.inf
    away = min(max(x - cell.level, -most), most)
    cell.usual += (abs(away) - cell.usual) / min(cell.known, _LEVEL_MEMORY)
    if with_home or cell.known <= _LEVEL_MEMORY:
        cell.home += (cell.level + away - cell.home) / cell.known
    cell.level += away / min(cell.known, 4.0 if cell.rest > _CATCHING_UP else _LEVEL_MEMORY)


@inner
def _is_related(tracker: Tracker, test: int) -> bool:
    return bool(test < len(tracker.model.precision) and tracker.model.precision[test] > _RELATED)


@inner
def put(tracker: Tracker, position: int, test: int, x: float, own: tuple[bool, bool]) -> bool:
    """`own` is whether the stream is changing by itself, and whether that is told.

    Returns whether this has just taken a test that contributed out of the score.
    """
    cell, (is_unsettled, is_told) = tracker.cells[position, test], own
    tracker.places[position].count += 1
    leaves = is_unsettled and not cell.rest and cell.share > _CALM_SHARE
    is_modelled = test < len(tracker.model.per_scale)
    for back in range(1, _UNDONE + 1 if is_unsettled and is_modelled and not cell.rest else 0):
        row = tracker.rows[(tracker.heads[0].learned - back) % len(tracker.rows)]
        row[test] = np.nan if abs(row[test]) * tracker.model.per_scale[test] > _CLIP else row[test]
    cell.value, cell.rest = min(max(x, -1e150), 1e150), _REST if is_unsettled else cell.rest
    cell.is_told = is_unsettled and is_told and _is_related(tracker, test)
    return bool(leaves and not cell.is_told)


@inner
def has_become_whole(place: Record) -> bool:
    if place.is_watched or place.count < max(_WHOLE * place.usual_count, 2):
        return False
    place.is_watched = 1
    return True


@inner
def is_spreading(cells: Records) -> bool:
    """Whether several related tests of a position have changes that are no habits."""
    count = 0
    for j in range(len(cells)):
        count += cells[j].is_told
    return count > 1


@inner
def _raw_score(total: float, worst: float, count: int) -> float:
    """What one test explains by itself is its own business, so the worst counts as it would in a
    sound part. A cube root makes the mean of the squares about normal."""
    usual_worst = 1.0 + math.log(count) * (1.0 + 0.09 * math.log(count))
    return float(((total - worst + usual_worst) / count) ** (1 / 3))


@inner
def score(tracker: Tracker, position: int, from_home: bool, room: Floats) -> float:
    """Of the position's newest part, in standard deviations of sound parts; or NaN.

    A stream that is changing by itself is left out, so that one problem does not draw others into
    its incident. But when related tests change together, that is what the score from home is for.
    `room[1]` is given each test's share.
    """
    head, cells, values = tracker.heads[0], tracker.cells[position], room[0]
    if not head.spread:
        return math.nan
    with_related = from_home and is_spreading(cells)
    for j in range(len(cells)):
        cell = cells[j]
        is_out = cell.rest and not (with_related and _is_related(tracker, j))
        values[j] = np.nan if is_out else _away(cell, cell.home if from_home else cell.level)
    total, worst, count = distance(tracker.model, values, room[1])
    if count < 2:
        return math.nan
    ratio = _raw_score(total, worst, count) / head.middle
    # A change is sized by the squared distance itself, so that a gross one dwarfs any habit.
    rise = (ratio**3 - 1.0) / 3.0 if from_home else ratio - 1.0
    return float(rise * head.middle * math.sqrt(count) / head.spread)


@inner
def note_shares(tracker: Tracker, position: int, shares: Floats) -> None:
    cells, part = tracker.cells[position], tracker.places[position].part
    for j in range(len(cells)):
        if shares[j] >= 0:
            # One wild part must not name its tests for long.
            most = max(8.0 * cells[j].share, 16.0)
            cells[j].share += (min(shares[j], most) - cells[j].share) / _SHARE_MEMORY
        if cells[j].share < _CALM_SHARE:
            cells[j].calm_part = part


@inner
def surprise(head: Record, place: Record, found: float, learns: bool) -> float:
    """Minus the log of the chance of such a score, beside the position's latest ones."""
    # Two odd parts in a row are the start of something, and the third is not odd among them.
    lately = min(place.last, place.last_but_one)
    place.base = lately if lately > place.base + 2.0 * head.tail_start else place.base
    out = found - place.base
    beyond = (out - head.tail_start) / head.tail_slope
    if learns:
        place.last, place.last_but_one = found, place.last
        is_back = out < -2.0 * head.tail_start and place.base > head.tail_start
        place.base += 0.5 * out if is_back else min(max(out, -2.0), 2.0) / _LEVEL_MEMORY
    if learns and beyond < _GROSS:
        head.scored += 1
        gain = 1.0 / min(head.scored + 50.0, _TAIL_MEMORY) / _TAIL
        head.tail_start += gain * head.tail_slope * ((beyond > 0) - _TAIL)
        if beyond > 0:
            head.tail_slope *= 1.0 + gain * (min(beyond, 5.0) - 1.0)
    place.is_sound &= beyond - math.log(_TAIL) < _UNSOUND
    return float(max(beyond - math.log(_TAIL), 0.0))


def refit(tracker: Tracker) -> Model:
    """The newest quarter of the parts is not fitted. It shows what scores new parts will have."""
    head, size = tracker.heads[0], len(tracker.rows)
    learned = int(head["learned"])
    rows = tracker.rows[np.arange(max(learned - size, 0), learned) % size]
    head["next_fit"] = learned + min(max(len(rows) // 3, 32) * (1 + learned // size), _LONGEST_GAP)
    unseen, cells = len(rows) // 4, tracker.cells
    grains = np.nan_to_num(np.where(cells["grain"], cells["grain"], np.inf).min(axis=0), posinf=0.0)
    model, shares = fit(rows[:-unseen], grains, _RIDGE, _WIDEST), np.empty(rows.shape[1])
    found = [distance(model, row, shares) for row in rows[-unseen:].astype(float)]
    scores = np.array([(_raw_score(*one), one[2]) for one in found if one[2] >= 2])
    head["spread"] = 0.0
    if len(scores) >= FEWEST_VALUES // 2:
        head["middle"] = middle = np.median(scores[:, 0])
        away = np.abs(scores[:, 0] - middle) * np.sqrt(scores[:, 1])
        # Independent normal values would give 0.47, and coarse ones can give nearly nothing.
        head["spread"] = max(1.25 * np.minimum(away, 3 * np.quantile(away, 0.75)).mean(), 0.25)
    return model


def start_over(tracker: Tracker) -> None:
    """The present is normal. The homes go to the levels, and the model is learned anew."""
    tracker.heads[:] = new_head()
    tracker.cells["home"], tracker.cells["share"] = tracker.cells["level"], 0.0
    tracker.cells["known"] = np.minimum(tracker.cells["known"], _LEVEL_MEMORY)
    tracker.places["base"] = tracker.places["last"] = tracker.places["is_sound"] = 0
