"""What a person is sent about incidents: one sentence, the advice and a link; or a digest."""

import re
from typing import NamedTuple

from tailwatch.faults.records import SEVERITIES, Incident
from tailwatch.formats.summary import counted

_MOST_IN_DIGEST = 20
_LONGEST_TITLE = 200
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")
# Chat services obey <!channel>, <https://...|text> and @everyone even in plain text.
_MARKUP = re.compile(r"<(?=[!@#]|\w+:)|(?<!\w)@(?=\w)")


class Message(NamedTuple):
    title: str
    body: str
    mood: str  # one of Apprise's types


def about(news: list[tuple[str, Incident]], public_url: str) -> Message:
    """Each item is an event and its incident."""
    if len(news) == 1:
        event, incident = news[0]
        lines = [_where(incident), _inert(incident.evidence), _counts(incident)]
        lines += [_inert(incident.advice)] * (incident.state != "closed")
        body = "\n".join(filter(None, [*lines, _link(incident, public_url)]))
        return Message(_headline(event, incident)[:_LONGEST_TITLE], body, _mood(incident))
    news = sorted(news, key=lambda item: _urgency(item[1]), reverse=True)
    lines = [
        f"{_headline(event, incident)}\n{_link(incident, public_url)}"
        for event, incident in news[:_MOST_IN_DIGEST]
    ]
    if more := news[_MOST_IN_DIGEST:]:
        lines.append(f"And {len(more):,} more: {public_url}/#/incidents")
    still = sum(incident.state != "closed" for _, incident in news)
    title = f"Tailwatch: {counted(len(news), 'incident')}, {still:,} not closed"
    return Message(title, "\n\n".join(lines), _mood(news[0][1]))


def trial(public_url: str) -> Message:
    body = f"This is a test. Incidents will be told here.\n{public_url}/#/incidents"
    return Message("Tailwatch: test message", body, "info")


def _headline(event: str, incident: Incident) -> str:
    word = {"incident.closed": "Closed", "incident.updated": f"Now {incident.severity}"}
    return _inert(
        f"{word.get(event, incident.severity.capitalize())} on {incident.source}: {incident.title}"
    )


def _where(incident: Incident) -> str:
    product = f" on {incident.product}" if incident.product else ""
    others = len(incident.related)
    also = f" Also seen in {counted(others, 'incident')} of other sources." if others else ""
    return _inert(f"{incident.title}{product}.{also}")


def _counts(incident: Incident) -> str:
    affected, failed = incident.parts.affected, incident.parts.failed
    return f"{counted(affected, 'part')} affected, {failed:,} failed." if affected else ""


def _link(incident: Incident, public_url: str) -> str:
    return f"{public_url}/#/incidents/{incident.id}"


def _urgency(incident: Incident) -> tuple[bool, int]:
    return incident.state != "closed", SEVERITIES.index(incident.severity)


def _mood(incident: Incident) -> str:
    if incident.state == "closed":
        return "success"
    return {"critical": "failure", "warning": "warning", "notice": "info"}[incident.severity]


def _inert(text: str) -> str:
    """Users' names, on one line and with no markup that works. Apprise escapes the rest."""
    return _MARKUP.sub("\\g<0>\u200b", _CONTROL.sub(" ", text))
