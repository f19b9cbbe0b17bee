"""Who may make a request. It is decided from the method and address, before any route runs."""

import ipaddress
from collections.abc import Mapping

from starlette.exceptions import HTTPException

from tailwatch import ids
from tailwatch.api import influx
from tailwatch.api.keys import Keyring

_SAFE_METHODS = ("GET", "HEAD", "OPTIONS")
# The last part of the path of each POST that needs less than an admin key.
_POST_ROLES = {
    "diagnose": "read",
    "backtest": "read",
    "cancel": "read",
    "preview": "read",
    "measurements": "write",
    "captures": "write",
    "scans": "write",
    "files": "write",
    "acknowledge": "write",
}


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


class Access:
    def __init__(self, keyring: Keyring, local: bool, allowed_hosts: list[str]) -> None:
        self._keyring = keyring
        self._checks_host = local or bool(allowed_hosts)
        self._allowed_hosts = {host.lower() for host in allowed_hosts}

    def check(
        self, method: str, path: str, headers: Mapping[bytes, bytes], query: bytes = b""
    ) -> None:
        if not self._keyring:
            self._check_browser(method, headers)
        elif path in influx.ROUTES:
            source = ids.source_id(influx.parameters(query).get(influx.ROUTES[path], ""))
            self._check_key(influx.offered_key(headers, query), "Token", "write", source)
        elif path.startswith(("/v1", "/metrics")):
            scheme, _, key = headers.get(b"authorization", b"").partition(b" ")
            offered = key.strip() if scheme.lower() == b"bearer" else headers.get(b"x-api-key", b"")
            parts, role = path.split("/"), "read" if method in _SAFE_METHODS else "admin"
            if method == "POST":
                role = _POST_ROLES.get(parts[-1], role)
            self._check_key(offered, "Bearer", role, _source_id(parts))

    def _check_key(self, offered: bytes, scheme: str, role: str, source_id: str | None) -> None:
        grant = self._keyring.grant(offered)
        if grant is None:
            raise HTTPException(401, f"expected a valid API key, as Authorization: {scheme} KEY")
        if not grant.reaches(role):
            raise HTTPException(403, f"expected a key with the role {role}, got a {grant.role} key")
        if grant.source_ids is not None and source_id not in grant.source_ids:
            raise HTTPException(403, "this key is tied to other sources")

    def _check_browser(self, method: str, headers: Mapping[bytes, bytes]) -> None:
        """With no keys, any page open in a browser on this machine could reach the service."""
        host = headers.get(b"host", b"localhost").decode("latin-1").lower()
        name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
        # A page can point a name of its own at 127.0.0.1, and so become our origin.
        if self._checks_host and not is_loopback(name) and name not in self._allowed_hosts:
            raise HTTPException(
                403,
                f"a service with no API keys answers only to localhost, not to {name[:100]!r}:"
                " set keys, or name the host in TAILWATCH_ALLOWED_HOSTS",
            )
        origin = headers.get(b"origin", b"").decode("latin-1").lower()
        foreign = headers.get(b"sec-fetch-site") in (b"cross-site", b"same-site")
        if method not in _SAFE_METHODS and (
            foreign or (origin and origin.partition("://")[2] != host)
        ):
            raise HTTPException(
                403, "a page from another origin may not write to a keyless service"
            )


def _source_id(parts: list[str]) -> str | None:
    if len(parts) < 4:
        return None
    if parts[2] == "sources":
        return ids.source_id(parts[3])
    place = ids.locate(parts[3])
    return place[0] if place else None
