"""What the service made of the values and captures that were sent, in words."""

import shlex
from typing import Any

from tailwatch.cli.output.terminal import printable
from tailwatch.client.delivery import Delivery
from tailwatch.formats.options import ReadOptions
from tailwatch.formats.summary import counted

_MOST_SERIALS = 12
_UNJUDGED = {"sensor": "SENSOR FAILED", "conditions": "OUTSIDE THE BASELINE'S CONDITIONS"}


def delivery_in_words(delivery: Delivery) -> str:
    words = (
        f"{counted(delivery.accepted, 'value')} accepted, {delivery.repeated:,} already there,"
        f" {counted(delivery.alarms, 'alarm')}"
    )
    for result, verb in (("fail", "FAILED"), ("outlier", "passed as an outlier")):
        if serials := delivery.serials(result):
            named = printable(serials_in_words(serials))
            words += f"\n  {counted(len(serials), 'part')} {verb}: {named}"
    if (mended := delivery.failures.at_first - len(delivery.failures.serials)) > 0:
        words += f"\n  {counted(mended, 'part')} failed at first, and passed a retest"
    return words + "".join(f"\n  warning: {printable(text)}" for text in delivery.warnings)


def saved_choices_in_words(source: str, given: ReadOptions, chosen: ReadOptions) -> str:
    flags = [
        f"--{name.replace('_', '-')} {shlex.quote(one)}"
        for name, choice in chosen.choices.items()
        if name not in given.choices
        for one in (choice if name == "column" else [choice])
    ]
    return f"{source} has saved choices, so its files are read with {' '.join(flags)}"


def serials_in_words(serials: list[str]) -> str:
    shown = [serial for serial in serials if serial][:_MOST_SERIALS]
    more = len(serials) - len(shown)
    if not shown:
        return f"{more:,} with no serial"
    return ", ".join(shown) + (f" and {more:,} more" if more else "")


def score_in_words(answer: dict[str, Any]) -> str:
    if answer["score"] is None:
        waiting = answer["details"].get("waiting")
        words = f"calibrating: {printable(waiting)}" if waiting else "calibrating"
        return "already there" if answer["duplicate"] else words
    verdict = "ALARM" if answer["alarm"] else _UNJUDGED.get(answer.get("status", ""), "normal")
    figures = f"score {answer['score']:.4g}, threshold {answer['threshold']:.4g}"
    return f"{verdict}, {figures}" + (" (already there)" if answer["duplicate"] else "")


def scan_in_words(answer: dict[str, Any]) -> str:
    worst, paths = answer["paths"][0], answer["paths"]
    words = score_in_words(worst)
    if worst["score"] is None:
        return words
    words += f" on path {printable(worst['path'])}"
    if answer["alarm"]:
        words += f"; {sum(path['alarm'] for path in paths):,} of {len(paths):,} paths alarm"
    if place := answer.get("location"):
        words += f"; damage near x = {place['x']:.3g}, y = {place['y']:.3g}"
    for status, name in _UNJUDGED.items():
        if count := sum(path.get("status") == status for path in paths):
            words += f"; {name} on {counted(count, 'path')}"
    return words
