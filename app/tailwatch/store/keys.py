"""Every Redis key. Users' text never enters one, and a source's keys share one cluster slot."""

from typing import NamedTuple

from tailwatch.source.migrations import FORMAT_VERSION as FORMAT_VERSION

_SHARED = "tailwatch:{shared}:"
FORMAT = _SHARED + "format"  # string: FORMAT_VERSION
RESTORING = _SHARED + "restoring"  # string: the checksum of a backup that is partly restored
SOURCES = _SHARED + "sources"  # hash: source id -> name
EVENTS = _SHARED + "events"  # stream: the feed of alarms and faults
NOTICES = _SHARED + "notices"  # stream: what webhooks and people are told of
CURSORS = _SHARED + "cursors"  # hash: how far each outbox is relayed and each webhook served
LINKS = _SHARED + "links"  # hash: a product, test and lot -> the ids of its latest incidents
LINK_AGES = _SHARED + "link_ages"  # sorted set: the fields of LINKS, oldest first
ARCHIVE = _SHARED + "archive"  # string: the id of the archive that the replicas share
PURGES = _SHARED + "purges"  # set: the id of a deleted source whose files may remain, and a nonce
FEED = (EVENTS, NOTICES, CURSORS, LINKS, LINK_AGES)

CASES_GROUP = "diagnosis"
# The field of a source's `tests` which says that the list is whole. Format 1 kept no such list.
TESTS_LISTED = "listed"


def outbox_cursor(source_id: str) -> str:
    """The field of CURSORS for a source."""
    return f"outbox:{source_id}"


def webhook_lease(webhook_id: str) -> str:
    """String: the replica that serves a webhook now. It expires."""
    return f"{_SHARED}webhook:{webhook_id}"


def running(product_and_lot_id: str) -> str:
    """Sorted set: the names of the sources on a product and lot, by time. It expires."""
    return f"{_SHARED}running:{product_and_lot_id}"


def backtest(source_id: str, backtest_id: str) -> str:
    """Hash: a backtest's progress, and then its result. It expires."""
    return f"tailwatch:{{{source_id}}}:backtest:{backtest_id}"


def batches(source_id: str) -> str:
    """List: the first line and the length of recent batches of line protocol. It expires."""
    return f"tailwatch:{{{source_id}}}:batches"


class SourceKeys(NamedTuple):
    meta: str  # hash: the head of the log, watermarks and counts
    log: str  # stream: entries that the snapshot or the archive lacks, under the id SEQ-0
    tokens: str  # sorted set: the random tokens of the latest entries, by seq
    reports: str  # sorted set: digests of report ids, by seq and a fraction for the content
    files: str  # sorted set: digests of files' bytes, by seq and a fraction for their reading
    choices: str  # hash: "reading" -> the saved choices of how the source's files are read
    snapshot: str  # hash: "manifest", and the pages that it names
    # A report's alarms are stored together, as a list. A capture's, and those of format 1, are not.
    alarms: str  # stream: a list's count and its fields in `diagnoses`; or SEQ-INDEX -> alarm
    windows: str  # hash: SEQ -> a list; "SEQ windows" -> its windows; SEQ-INDEX -> packed case
    diagnoses: str  # hash: SEQ-INDEX -> finding; SEQ:PLACE -> brief findings from that place on
    cases: str  # stream with a consumer group: cases that await stage two
    faults: str  # hash: fault id -> record
    evidence: str  # hash: fault id -> packed case and finding
    unclosed: str  # hash: what faults are about -> their ids; and a product -> its notice's id
    live_faults: str  # sorted set: ids of unclosed faults, by when they opened
    closed_faults: str  # sorted set, likewise
    incidents: str  # hash: incident id -> the incident
    incident_records: str  # hash: incident id -> what is needed to carry it on
    live_incidents: str  # sorted sets, as for faults
    closed_incidents: str
    tests: str  # hash: a field for each product and test that the source has measured
    outbox: str  # stream: events on their way to the shared feed
    catalog: str  # hash: SEQ -> the archive's stretch from there on; "deleted SEQ" -> streams
    held: str  # hash: SEQ -> a trimmed list that the archive lacks; "remembered" -> last limits


def of_source(source_id: str) -> SourceKeys:
    return SourceKeys(*(f"tailwatch:{{{source_id}}}:{name}" for name in SourceKeys._fields))
