"""What the service made of the values and captures that were sent, in words."""

from typing import Any

from tailwatch.cli.output.terminal import printable
from tailwatch.client.delivery import Delivery
from tailwatch.formats.summary import counted


def delivery_in_words(delivery: Delivery) -> str:
    return (
        f"{counted(delivery.accepted, 'value')} accepted, {delivery.repeated:,} already there,"
        f" {counted(delivery.alarms, 'alarm')}"
    )


def score_in_words(answer: dict[str, Any]) -> str:
    if answer["score"] is None:
        waiting = answer["details"].get("waiting")
        words = f"calibrating: {printable(waiting)}" if waiting else "calibrating"
        return "already there" if answer["duplicate"] else words
    verdict = "ALARM" if answer["alarm"] else "normal"
    figures = f"score {answer['score']:.4g}, threshold {answer['threshold']:.4g}"
    return f"{verdict}, {figures}" + (" (already there)" if answer["duplicate"] else "")
