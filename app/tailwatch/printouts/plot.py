"""A small SVG chart. Colours and strokes come from the page's style sheet, by class."""

import math
from collections.abc import Iterable, Sequence
from html import escape

from tailwatch.arrays import Floats

Point = tuple[float, float]

_WIDTH, _HEIGHT = 360, 270
_LEFT, _RIGHT, _TOP, _BOTTOM = 58, 346, 13, 226
_LEAST_BAR = 2
# Limits further than so many ranges from the values would squash them into a line.
_LIMIT_REACH = 4
_LARGEST_PLOTTED = 1e150


class Axis:
    """Maps values onto 0 to 1, with round ticks. With `powers`, values are exponents of ten."""

    def __init__(self, label: str, values: Iterable[float], *, powers: bool = False) -> None:
        ordered = sorted(values)
        low, high = ordered[0], ordered[-1]
        margin = 0.05 * (max(high - low, 1e-13 * abs(high)) or 1.0)
        self._low, self._high = low - margin, high + margin
        rough = (self._high - self._low) / 6
        decade = 10.0 ** math.floor(math.log10(rough))
        step = next(decade * size for size in (1, 2, 5, 10) if decade * size >= rough)
        step = max(step, 1.0) if powers else step
        steps = range(math.ceil(self._low / step), math.floor(self._high / step) + 1)
        ticks = [index * step for index in steps]
        if powers:
            self.label, self.ticks = label, [(tick, f"1e{tick:.0f}") for tick in ticks]
            return
        # Long labels would collide, so what the ticks have in common moves to the axis label.
        offset = ticks[0] if abs(steps[0]) > 2000 else 0.0
        power = 3 * math.floor(math.log10(max(abs(tick - offset) for tick in ticks) or step) / 3)
        power = 0 if 1e-3 <= step < 1e4 else power
        label += f" {'-' if offset > 0 else '+'} {abs(offset):.15g}" if offset else ""
        self.label = label + (f", in 1e{power}" if power else "")
        first = steps[0] if offset else 0
        self.ticks = [
            (index * step, f"{(index - first) * step / 10.0**power:.6g}") for index in steps
        ]

    def place(self, value: float) -> float:
        return min(max((value - self._low) / (self._high - self._low), 0.0), 1.0)


def value_axis(
    unit: str, values: Floats, limits: Iterable[float | None], ranges: float = _LIMIT_REACH
) -> tuple[Axis, list[float]]:
    """An axis for these values, and those of the limits that it holds."""
    values = values.clip(-_LARGEST_PLOTTED, _LARGEST_PLOTTED)
    low, high = float(values.min()), float(values.max())
    reach = ranges * (high - low)
    near = [one for one in limits if one is not None and low - reach <= one <= high + reach]
    return Axis(unit or "value", (low, high, *near)), near


class Plot:
    """Marks on two axes, in the order that they are added."""

    def __init__(self, title: str, across: Axis, up: Axis) -> None:
        self._title, self._across, self._up = title, across, up
        self._marks: list[str] = []

    def line(self, points: Iterable[Point], style: str) -> None:
        """A path through the points; a style with a fill makes it a band."""
        path = " ".join(f"{self._x(x)},{self._y(y)}" for x, y in points)
        self._marks.append(f'<polyline class="{style}" points="{path}"/>')

    def dots(self, points: Sequence[Point], style: str) -> None:
        radius = 2.2 if len(points) > 20 else 3.5
        for x, y in points:
            centre = f'cx="{self._x(x)}" cy="{self._y(y)}"'
            self._marks.append(f'<circle class="{style}" {centre} r="{radius}"/>')

    def bars(self, edges: Sequence[float], counts: Sequence[int], style: str) -> None:
        """A histogram, in which even one value among thousands can be seen."""
        floor = self._y(0)
        for left, right, count in zip(edges, edges[1:], counts, strict=False):
            if count:
                top = min(self._y(count), floor - _LEAST_BAR)
                outline = f"M{self._x(left)} {floor}V{top}H{self._x(right)}V{floor}z"
                self._marks.append(f'<path class="{style}" d="{outline}"/>')

    def upright(self, x: float, style: str, name: str = "") -> None:
        self.line([(x, -math.inf), (x, math.inf)], style)
        if name:
            self._marks.append(_text(name, f'x="{self._x(x)}" y="{_TOP - 2}"', "middle"))

    def svg(self) -> str:
        frame = []
        for tick, text in self._across.ticks:
            x = self._x(tick)
            frame.append(f'<path class="grid" d="M{x} {_TOP}V{_BOTTOM}"/>')
            frame.append(_text(text, f'x="{x}" y="{_BOTTOM + 16}"', "middle"))
        for tick, text in self._up.ticks:
            y = self._y(tick)
            frame.append(f'<path class="grid" d="M{_LEFT} {y}H{_RIGHT}"/>')
            frame.append(_text(text, f'x="{_LEFT - 6}" y="{y}" dy="4"', "end"))
        below = f'x="{(_LEFT + _RIGHT) / 2}" y="{_HEIGHT - 8}"'
        beside = f'transform="translate(12 {(_TOP + _BOTTOM) / 2}) rotate(-90)"'
        frame.append(_text(self._across.label, below, "middle"))
        frame.append(_text(self._up.label, beside, "middle"))
        frame.append(f'<path class="axis" d="M{_LEFT} {_TOP}V{_BOTTOM}H{_RIGHT}"/>')
        return (
            f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{escape(self._title)}">'
            f"{''.join(frame + self._marks)}</svg>"
        )

    def _x(self, value: float) -> float:
        return round(_LEFT + (_RIGHT - _LEFT) * self._across.place(value), 1)

    def _y(self, value: float) -> float:
        return round(_BOTTOM - (_BOTTOM - _TOP) * self._up.place(value), 1)


def _text(text: str, where: str, anchor: str) -> str:
    return f'<text {where} text-anchor="{anchor}">{escape(text)}</text>'
