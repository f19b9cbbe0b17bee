"""`tailwatch.Client`."""

import atexit
import os
import re
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Self
from urllib.parse import urlencode

from tailwatch import ids
from tailwatch.client import posting
from tailwatch.client.exporting import download
from tailwatch.client.spool import Spool
from tailwatch.formats.body import encode_report, parse_report
from tailwatch.formats.options import ReadOptions
from tailwatch.formats.report import Report
from tailwatch.library.columns import NAMES, as_lists, is_gap, reports_of
from tailwatch.library.exported import exported_columns, filter_texts
from tailwatch.library.files import Files, log, options_of, reports_in
from tailwatch.library.record import Record, plain

_LONGEST_SOURCE = 128
_ABOUT = ("product", "lot", "serial", "position", "part", "time", "result")
# How long a script's end waits for a service that is taking its reports.
_LAST_WAIT_S = 5.0


class Client:
    """Sends test values to a Tailwatch service. Each report has an id, so none counts twice.

    Args:
        url: The service's address. By default TAILWATCH_URL, or else http://127.0.0.1:8000.
        source: The name of this tester.
        api_key: If the service asks for one. By default TAILWATCH_API_KEY.
        spool: A folder. `send` then writes the report there and returns at once, and a thread
            delivers it. What is left when the script ends goes out with its next run.
        retry_s: With no spool, how long `send` keeps trying before it raises ConnectionError.
    """

    def __init__(
        self,
        url: str | None = None,
        source: str = "",
        api_key: str | None = None,
        *,
        spool: str | os.PathLike[str] | None = None,
        retry_s: float = 30.0,
    ) -> None:
        if not (isinstance(source, str) and source.strip() and source.isprintable()) or (
            "/" in source or len(source) > _LONGEST_SOURCE
        ):
            raise ValueError(
                f'source: expected the name of this tester, with no "/", got {source!r:.60}'
            )
        url = url or os.environ.get("TAILWATCH_URL") or "http://127.0.0.1:8000"
        api_key = api_key or os.environ.get("TAILWATCH_API_KEY")
        try:
            self._service = posting.Connection(url, api_key, 0 if spool else retry_s)
        except posting.ServiceError as error:
            raise ValueError(_without_flags(error)) from None
        self._source, self._spool, self._is_closed = source, None, False
        if spool:
            folder = f"{re.sub(r'[^A-Za-z0-9-]', '_', source)[:40]}-{ids.source_id(source)}"
            self._spool = Spool(Path(spool).expanduser().resolve() / folder, self._post)
            atexit.register(self.close)

    def send(self, measurements: Any, *, id: str | None = None, **about: Any) -> Record:
        """Send one board, one panel, or more.

        Args:
            measurements: Rows such as `{"test": "R1", "value": 1.0, "lower": 0, "upper": 2}`, or
                the same as columns in a dict or a DataFrame. A part that has a `result` needs no
                test or value.
            id: Give one if the script itself may send the same values again.
            **about: What holds for every row: `product`, `lot`, `serial`, `position`, `time`, or
                the tester's `result`, "pass" or "fail". A time with no zone is this machine's.

        Returns:
            The service's answer: `accepted`, `duplicate`, `alarms`, `parts` and `warnings`. With a
            spool it has not answered yet, and `spooled` counts the values that wait.

        Raises:
            ValueError: The values are wrong, and none was sent.
            ConnectionError: The service cannot be reached, or will not serve this client.
        """
        columns, notes = as_lists(measurements), list[str]()
        for name in about.keys() - set(_ABOUT):
            raise TypeError(f"{name} is not one of {', '.join(_ABOUT)}")
        size = max(map(len, columns.values()), default=int(about.get("result") is not None))
        for name, item in about.items():
            own = columns.get(name, [None] * size)
            if item is not None:
                columns[name] = [item if is_gap(one) else one for one in own]
        if isinstance(measurements, list | tuple) and columns.keys() & {"test", "value"}:
            for name in columns.keys() - set(NAMES):
                raise ValueError(f"{name}: is not one of the fields {', '.join(NAMES)}")
        reports = list(reports_of(columns, ReadOptions(timezone="local"), notes)) if size else []
        if not reports:
            raise ValueError(
                "; ".join(["measurements: expected at least one value, got none", *notes])
            )
        first = uuid.uuid4().hex if id is None else str(id)
        names = [first, *(f"{first}/{number}" for number in range(1, len(reports)))]
        return self._deliver(
            [replace(one, id=name) for one, name in zip(reports, names, strict=True)], notes
        )

    def send_file(self, path: Files, **options: Any) -> Record:
        """Send what `tailwatch.read` takes, with its options. A file sent again adds nothing.

        The choices that are saved for the source hold wherever `options` make none. With a spool
        and the service away, they are those that it last gave.
        """
        given = options_of(options)
        if self._is_closed:
            raise ValueError("this client is closed")
        chosen = given.over(self._saved_choices())
        return self._deliver(list(reports_in(path, chosen, former_ids=True)), [])

    def values(self, **filters: object) -> dict[str, Any]:
        """This source's values from the service's archive, as the columns that `read` gives.

        They are in the order that the service took them. Any that its archive lacks are logged as
        a warning.

        Args:
            **filters: `test`, `product`, `position`, `lot`, `serial`, and the times `since` and
                `until`. A time with no zone is this machine's.

        Raises:
            ValueError: A filter is wrong.
            ConnectionError: The service, the source or the archive cannot be reached.
        """
        if self._is_closed:
            raise ValueError("this client is closed")
        with tempfile.TemporaryFile() as file:
            with _plain_errors():
                warning = download(self._service, self._source, "csv", filter_texts(filters), file)
            if warning:
                log.warning(warning)
            file.seek(0)
            return exported_columns(file)

    def screen(self, **query: object) -> list[Record]:
        """What `tailwatch.screen` gives, for the lots in this source's archive.

        Args:
            **query: `product` and `lot`, each of which is every one if left out, and `top`.

        Raises:
            ValueError: The lot is too small or too large.
            ConnectionError: The service, the source, the lot or the archive cannot be reached.
        """
        if self._is_closed:
            raise ValueError("this client is closed")
        given = urlencode({name: item for name, item in query.items() if item is not None})
        with _plain_errors():
            path = f"{posting.source_path(self._source)}/screen?{given}"
            answer = self._service.request("GET", path)
        for warning in answer["warnings"]:
            log.warning(warning)
        return list(plain(answer["items"]))

    def flush(self, timeout_s: float | None = None) -> bool:
        """Wait for the spool to be delivered. False if the time ran out first."""
        return self._spool is None or self._spool.flush(timeout_s)

    @property
    def waiting(self) -> int:
        """How many reports are in the spool."""
        return len(self._spool.waiting()) if self._spool else 0

    def close(self) -> None:
        """Give the spool a few seconds, unless the service is away. What is left stays on disk."""
        if self._spool and not self._is_closed:
            self._spool.flush(_LAST_WAIT_S, unless_stuck=True)
            self._spool.close()
            atexit.unregister(self.close)
        self._is_closed = True
        self._service.__exit__()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _deliver(self, reports: list[Report], notes: list[str]) -> Record:
        if self._is_closed:
            raise ValueError("this client is closed")
        if self._spool:
            # When a report is delivered says nothing about when its boards were tested.
            reports = [replace(one, time=one.time or datetime.now(UTC)) for one in reports]
        bodies = list(map(encode_report, reports))
        for body in bodies:
            parse_report(body)  # The service's own checks, before anything is sent.
        for note in notes:
            log.warning(note)
        answers, spooled = [], 0
        with _plain_errors():
            for report, body in zip(reports, bodies, strict=True):
                if self._spool:
                    self._spool.put(body)
                    spooled += len(report)
                else:
                    answers.append(self._post(body))
        lists = {
            name: [item for one in answers for item in one.get(name, [])]
            for name in ("alarms", "parts", "warnings")
        }
        return Record(
            accepted=sum(one["accepted"] for one in answers),
            duplicate=bool(answers) and all(one["duplicate"] for one in answers),
            spooled=spooled,
            **plain(lists | {"warnings": list(dict.fromkeys(notes + lists["warnings"]))}),
        )

    def _saved_choices(self) -> dict[str, Any]:
        with _plain_errors():
            if self._spool:
                return self._spool.remembered(lambda: self._service.choices(self._source))
            return self._service.choices(self._source)

    def _post(self, body: bytes) -> dict[str, Any]:
        return self._service.send_body(self._source, body)


@contextmanager
def _plain_errors() -> Iterator[None]:
    try:
        yield
    except posting.RefusedError as error:
        raise ValueError(str(error)) from None
    except posting.ServiceError as error:
        raise ConnectionError(_without_flags(error)) from None


def _without_flags(error: Exception) -> str:
    return str(error).replace("--url", "url").replace("--api-key", "api_key")
