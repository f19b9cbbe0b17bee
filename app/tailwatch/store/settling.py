"""The queue of cases that await stage two, and the turn in which a source's ledger is changed."""

import secrets
from collections import Counter
from dataclasses import dataclass, field

import msgspec

from tailwatch import ids
from tailwatch.faults.cases import WHOLE_TESTS
from tailwatch.faults.examination import Finding
from tailwatch.faults.incidents import JOINABLE, News
from tailwatch.faults.ledger import Ledger
from tailwatch.faults.records import MONITOR_KINDS, Fault, Incident, Kind, fault_key, link_keys
from tailwatch.packing import join
from tailwatch.store import keys
from tailwatch.store.alarms import Briefs
from tailwatch.store.database import Database
from tailwatch.store.faults import FaultStore
from tailwatch.store.parcels import Parcel
from tailwatch.store.retention import Retention

_ENTRIES_PER_CLAIM = 48
_CLAIM_IDLE_MS = 3000

# A product, a test, and whether that is a monitor's name.
Topic = tuple[str, str, bool]


@dataclass
class Turn:
    """A turn at a source's ledger. It is void if anyone else settles first."""

    version: bytes
    entries: list[str] = field(default_factory=list)
    parcels: list[Parcel] = field(default_factory=list)
    backlog: int = 0
    # What to store: findings by their fields in `diagnoses`, and the events.
    findings: dict[str, Finding | Briefs] = field(default_factory=dict)
    last_seq: int = 0
    events: list[tuple[str, object]] = field(default_factory=list)
    # What to add to each of the source's counts.
    tallies: Counter[str] = field(default_factory=Counter)
    counted: dict[str, str] = field(default_factory=dict)
    told: int = 0

    @property
    def count(self) -> int:
        return sum(parcel.count for parcel in self.parcels)

    def add_news(self, news: list[News]) -> None:
        """`news` is all of the ledger's so far."""
        new, self.told = news[self.told :], len(news)
        for item in new:
            if isinstance(item.about, Incident):
                self.events += (("link", f"{key} {item.about.id}") for key in link_keys(item.about))
            name = item.event.partition(".")[0]
            self.events.append(("!" * item.is_notice + item.event, {name: item.about}))

    def lines(self) -> bytes:
        return b"\n".join(
            b"%b %b"
            % (kind.encode(), str(data).encode() if kind == "link" else msgspec.json.encode(data))
            for kind, data in self.events
        )


class Settler:
    def __init__(self, database: Database, source_id: str, retention: Retention) -> None:
        self._database = database
        self._keys = keys.of_source(source_id)
        self._retention = retention
        self.store = FaultStore(database, source_id)

    async def claim(self, worker: str) -> Turn:
        version, entries, backlog = await self._database.run(
            "claim",
            (self._keys.meta, self._keys.cases),
            *(keys.CASES_GROUP, worker, _ENTRIES_PER_CLAIM, _CLAIM_IDLE_MS),
        )
        parcels = [Parcel.stored(*fields[1::2]) for _, fields in entries]
        return Turn(version, [entry.decode() for entry, _ in entries], parcels, backlog)

    async def claim_ledger(self) -> Turn:
        """A turn with no cases, as for an acknowledgement."""
        return Turn(await self._database.call("HGET", self._keys.meta, "ledger") or b"")

    async def ledger(self, turn: Turn, source: str, topics: set[Topic], may_open: bool) -> Ledger:
        """With the unclosed faults on these topics, and the incidents they are in or may join."""
        wanted = [key for topic in topics for key in _fault_keys(*topic).values()]
        faults = await self.store.records(await self._unclosed(wanted))
        incident_ids = {record.fault.incident for record in faults if record.fault.incident}
        if may_open or faults:
            newest = await self._database.call("ZRANGE", self._keys.live_incidents, -JOINABLE, -1)
            incident_ids |= {incident_id.decode() for incident_id in newest}
            incident_ids |= set(await self._unclosed([_notice_key(topic[0]) for topic in topics]))
        # What was the product's notice may have grown into an incident, and closed as that.
        found = await self.store.incident_records(list(incident_ids))
        incidents = [record for record in found if record.incident.state != "closed"]
        if any(test in WHOLE_TESTS.values() for _, test, _ in topics):
            # Incidents may merge, and then their faults move.
            theirs = {
                (record.incident.product, member.test, member.kind in MONITOR_KINDS)
                for record in incidents
                for member in record.members.values()
                if not record.is_notice
            }
            if not theirs <= topics:
                return await self.ledger(turn, source, topics | theirs, may_open)
        turn.counted = {record.fault.id: _tally(record.fault) for record in faults}
        turn.counted |= {record.incident.id: _tally(record.incident) for record in incidents}
        return Ledger(source, faults, incidents)

    async def settle(self, turn: Turn, ledger: Ledger) -> bool:
        """False if the turn is void."""
        changed: list[tuple[Fault | Incident, bytes, bytes]] = []
        unclosed: dict[str, str] = {}
        for change in ledger.changes.values():
            fault, evidence = change.record.fault, b""
            if change.evidence:
                case, finding = change.evidence
                evidence = join([case.pack(), msgspec.json.encode(finding.published())])
            changed.append((fault, msgspec.json.encode(change.record), evidence))
            left = [record.fault for record in ledger.unclosed[fault.product, fault.test]]
            for kind, key in _fault_keys(*topic_of(fault)).items():
                unclosed[key] = " ".join(other.id for other in left if other.kind == kind)
        for home in ledger.incidents.changed.values():
            incident = home.incident
            changed.append((incident, msgspec.json.encode(incident), msgspec.json.encode(home)))
            if home.is_notice:
                unclosed[_notice_key(incident.product)] = incident.id * (incident.state != "closed")
        turn.tallies["backlog"] -= turn.count
        for one, _, _ in changed:
            turn.tallies[turn.counted.get(one.id, "")] -= 1
            turn.tallies[_tally(one)] += 1
        work = {
            "entries": turn.entries,
            "tallies": {name: step for name, step in turn.tallies.items() if name and step},
            "unclosed": unclosed,
            "findings": list(turn.findings),
            "keep_alarms": self._retention.alarms,
            "before": turn.last_seq,
            "changes": [_outline(one) for one, _, _ in changed],
        }
        k = self._keys
        settled = await self._database.run(
            "settle",
            (
                *(k.meta, k.cases, k.windows, k.diagnoses, k.unclosed, k.outbox, k.alarms),
                *(k.faults, k.evidence, k.live_faults, k.closed_faults),
                *(k.incidents, k.incident_records, k.live_incidents, k.closed_incidents),
                k.held,
            ),
            *(keys.FORMAT_VERSION, turn.version, secrets.token_hex(8), keys.CASES_GROUP),
            *(self._retention.closed_faults, turn.lines(), msgspec.json.encode(work)),
            *map(msgspec.json.encode, turn.findings.values()),
            *(data for _, *stored in changed for data in stored),
        )
        return bool(settled)

    async def _unclosed(self, about: list[str]) -> list[str]:
        found = await self._database.call("HMGET", self._keys.unclosed, *about) if about else []
        return [one for some in found if some for one in some.decode().split()]


def topic_of(fault: Fault) -> Topic:
    return fault.product, fault.test, fault.kind in MONITOR_KINDS


def _fault_keys(product: str, test: str, is_monitor: bool) -> dict[Kind, str]:
    kinds: list[Kind] = list(MONITOR_KINDS) if is_monitor else ["capability", "shift"]
    return {kind: fault_key(product, test, kind) for kind in kinds}


def _notice_key(product: str) -> str:
    return ids.digest(product)


def _tally(one: Fault | Incident) -> str:
    """The field of the source's `meta` that counts it, if one does."""
    if one.state == "closed":
        return ""
    if isinstance(one, Fault):
        return f"faults:{one.state}:{one.cause}"
    return f"incidents:{one.state}:{one.severity}"


def _outline(one: Fault | Incident) -> dict[str, object]:
    book = "faults" if isinstance(one, Fault) else "incidents"
    rank = str(ids.rank(one.id))
    return {"book": book, "id": one.id, "rank": rank, "closed": one.state == "closed"}
