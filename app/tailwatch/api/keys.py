"""API keys and what each may do."""

import hashlib
import hmac
from dataclasses import dataclass
from urllib.parse import unquote

from tailwatch import ids

ROLES = ("read", "write", "admin")
SHORTEST_KEY = 16


@dataclass(frozen=True)
class Grant:
    role: str
    source_ids: frozenset[str] | None = None

    def reaches(self, role: str) -> bool:
        return ROLES.index(self.role) >= ROLES.index(role)


class Keyring:
    """Holds digests only, so no key can reach a log or a traceback."""

    def __init__(self, text: str = "") -> None:
        """`text` has entries ROLE:KEY or write:KEY:SOURCE[:SOURCE...], by line or by comma."""
        lines = (line for line in text.splitlines() if not line.lstrip().startswith("#"))
        entries = [entry.strip() for line in lines for entry in line.split(",") if entry.strip()]
        self._grants: dict[bytes, Grant] = {}
        for number, entry in enumerate(entries, 1):
            role, key, *sources = (entry if ":" in entry else f":{entry}").split(":")
            if role not in ROLES:
                raise ValueError(f"API key {number}: expected read:KEY, write:KEY or admin:KEY")
            if len(key) < SHORTEST_KEY or not key.isascii() or " " in key:
                raise ValueError(
                    f"API key {number}: expected {SHORTEST_KEY} or more visible ASCII characters"
                )
            if sources and (role != "write" or not all(sources)):
                raise ValueError(f"API key {number}: only write:KEY may be followed by :SOURCE")
            if _digest(key.encode()) in self._grants:
                raise ValueError(f"API key {number}: expected each key once")
            tied = frozenset(ids.source_id(unquote(source)) for source in sources)
            self._grants[_digest(key.encode())] = Grant(role, tied or None)

    def __bool__(self) -> bool:
        return bool(self._grants)

    def grant(self, key: bytes) -> Grant | None:
        """Every key is compared, in constant time, whichever one fits."""
        offered = _digest(key)
        fits = [
            grant for known, grant in self._grants.items() if hmac.compare_digest(known, offered)
        ]
        return fits[0] if fits else None


def _digest(key: bytes) -> bytes:
    return hashlib.sha256(key).digest()
