"""How an operator sets a service up: flags of `tailwatch serve`, or TAILWATCH_* variables."""

import re
import socket
from pathlib import Path
from typing import Annotated, Literal
from urllib.parse import urlsplit

from pydantic import Field, SecretStr, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from tailwatch.archive.folder import s3_options
from tailwatch.faults.records import Severity
from tailwatch.service.channels import client_for
from tailwatch.source.admission import Quota
from tailwatch.store.retention import Retention

Count = Annotated[int, Field(ge=1)]
Words = Annotated[list[str], NoDecode]


class Config(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="TAILWATCH_", env_ignore_empty=True)

    host: str = "127.0.0.1"
    port: Annotated[int, Field(ge=0, le=65535)] = 8000
    data_dir: Path = Path("tailwatch-data")
    redis_url: SecretStr | None = None
    wait_replicas: Annotated[int, Field(ge=0)] = 0

    archive_url: SecretStr | None = None
    archive_days: Annotated[float, Field(gt=0, le=1e5)] = 400
    archive_every_s: Annotated[float, Field(gt=0)] = 60
    archive_backlog_mb: Annotated[float, Field(gt=0)] = 1024

    api_keys: SecretStr | None = None
    api_keys_file: Path | None = None
    allow_no_keys: bool = False
    allowed_hosts: Words = []

    webhook_urls: Words = []
    webhook_secret: SecretStr | None = None
    webhook_events: Literal["faults", "incidents"] = "faults"

    notify_urls: Annotated[list[SecretStr], NoDecode] = []
    notify_severity: Severity = "warning"
    notify_every_s: Annotated[float, Field(gt=0)] = 60
    public_url: str = ""

    max_body_mb: Count = 64
    max_sources: Count = 10_000
    max_streams: Count = Quota.max_streams
    max_source_mb: Count = Quota.max_bytes // 2**20
    max_requests: Count = 512
    max_queue: Count = 64
    max_backlog: Count = Retention.backlog

    keep_alarms: Count = Retention.alarms
    keep_faults: Count = Retention.closed_faults
    keep_report_ids: Count = Retention.report_ids
    keep_events: Count = Retention.events

    metrics_streams: Annotated[int, Field(ge=0)] = 5_000
    idle_s: Annotated[float, Field(gt=0)] = 900
    snapshot_mb: Annotated[float, Field(gt=0)] = 256
    log_format: Literal["auto", "json", "text"] = "auto"

    @field_validator("allowed_hosts", "webhook_urls", mode="before")
    @classmethod
    def _split(cls, value: object) -> object:
        return value.replace(",", " ").split() if isinstance(value, str) else value

    @field_validator("webhook_urls")
    @classmethod
    def _check_urls(cls, urls: list[str]) -> list[str]:
        for number, url in enumerate(urls, 1):
            if not _is_address(url):
                raise ValueError(f"expected http or https addresses, and number {number} is not")
        return list(dict.fromkeys(urls))

    @field_validator("notify_urls", mode="before")
    @classmethod
    def _check_notify_urls(cls, value: object) -> object:
        """An address may hold commas itself, as between two recipients."""
        if not isinstance(value, str):
            return value
        urls = re.split(r"[\s,]+(?=[\w+.-]+://)|\s+", value.strip(" \t\r\n,"))
        for number, url in enumerate(urls, 1):
            if client_for(url) is None:
                raise ValueError(
                    f"expected addresses that Apprise knows, and number {number} is not"
                )
        return list(dict.fromkeys(urls))

    @field_validator("archive_url")
    @classmethod
    def _check_archive_url(cls, url: SecretStr | None) -> SecretStr | None:
        if url and "://" in url.get_secret_value():
            s3_options(url.get_secret_value())
        return url

    @field_validator("public_url")
    @classmethod
    def _check_public_url(cls, url: str) -> str:
        if url and not _is_address(url):
            raise ValueError("expected an http or https address, such as https://tailwatch.example")
        return url.rstrip("/")

    @property
    def link_url(self) -> str:
        """Where the links in a notification lead."""
        host = socket.gethostname() if self.host in ("0.0.0.0", "::") else self.host
        return self.public_url or f"http://{f'[{host}]' if ':' in host else host}:{self.port}"

    @property
    def outside_url(self) -> str | None:
        return self.redis_url.get_secret_value() if self.redis_url else None

    @property
    def archive_place(self) -> str | None:
        """A folder or an s3:// address, which may hold a secret. None if the archive is off."""
        given = self.archive_url.get_secret_value() if self.archive_url else ""
        return None if given.lower() == "off" else given or str(self.data_dir / "archive")

    @property
    def quota(self) -> Quota:
        return Quota(self.max_streams, self.max_source_mb * 2**20)

    @property
    def retention(self) -> Retention:
        return Retention(
            self.keep_alarms,
            self.keep_faults,
            self.keep_report_ids,
            self.keep_events,
            self.max_backlog,
            self.archive_place is not None,
        )


def _is_address(url: str) -> bool:
    try:
        parts = urlsplit(url)
        return parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:  # Its message may quote a password.
        return False
