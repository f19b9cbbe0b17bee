"""Where the files lie: a local folder, or a bucket of an S3 service. Every call may block.

_tailwatch-ID                                       says which archive this is
values/source_id=ID/day=YYYY-MM-DD/NAME.parquet
set-aside/source_id=ID/day=YYYY-MM-DD/NAME.parquet  values that a restore has taken back
"""

import contextlib
import os
from pathlib import Path
from urllib.parse import parse_qsl, unquote, urlsplit

import pyarrow as pa
from pyarrow import fs

VALUES, SET_ASIDE, MARK = "values", "set-aside", "_tailwatch-"
PARTIAL = ".partial"

_S3_OPTIONS = ("endpoint_override", "region", "scheme", "allow_bucket_creation")
_CONNECT_S, _SILENCE_S, _ATTEMPTS = 2, 5, 2


def path_of(source_id: str, name: str = "", top: str = VALUES) -> str:
    return f"{top}/source_id={source_id}/{name}".rstrip("/")


class Folder:
    """Paths are below its root. A file appears whole or not at all. Failures are `OSError`."""

    def __init__(self, files: fs.FileSystem, root: str) -> None:
        self._files, self.root = files, root

    def put(self, path: str, data: pa.Buffer | bytes) -> None:
        with self._files.open_output_stream(f"{self.root}/{path}", compression=None) as file:
            file.write(data)

    def open(self, path: str) -> pa.NativeFile:
        return self._files.open_input_file(f"{self.root}/{path}")

    def exists(self, path: str) -> bool:
        return bool(self._files.get_file_info(f"{self.root}/{path}").is_file)

    def names(self, path: str = "") -> list[str]:
        """Of all the files below a folder, or of those in the root itself."""
        base = f"{self.root}/{path}".rstrip("/")
        found = self._files.get_file_info(fs.FileSelector(base, True, recursive=bool(path)))
        return sorted(one.path[len(base) + 1 :] for one in found if one.is_file)

    def remove(self, path: str) -> None:
        with contextlib.suppress(FileNotFoundError):
            self._files.delete_file(f"{self.root}/{path}")

    def create(self) -> None:
        """Make the root, if that is ours to do."""


class _Bucket(Folder):
    def __init__(self, url: str) -> None:
        parts, options = urlsplit(url), s3_options(url)
        self._may_create = options.pop("allow_bucket_creation", "") == "true"
        # With no region, the library would ask the cloud's metadata service for one.
        options.setdefault("region", os.environ.get("AWS_REGION") or "us-east-1")
        if parts.username:
            options |= {"access_key": unquote(parts.username)}
            options |= {"secret_key": unquote(parts.password or "")}
        files = fs.S3FileSystem(
            **options,
            allow_bucket_creation=self._may_create,
            allow_delayed_open=True,
            connect_timeout=_CONNECT_S,
            request_timeout=_SILENCE_S,
            retry_strategy=fs.AwsStandardS3RetryStrategy(_ATTEMPTS),
        )
        super().__init__(files, f"{parts.hostname}{unquote(parts.path)}".rstrip("/"))

    def create(self) -> None:
        if self._may_create:
            self._files.create_dir(self.root)


class _Local(Folder):
    def __init__(self, root: Path) -> None:
        super().__init__(fs.LocalFileSystem(), root.absolute().as_posix())

    def put(self, path: str, data: pa.Buffer | bytes) -> None:
        """It is on the disk, name and all, before the log lets go of its values."""
        whole = Path(self.root, path)
        partial = whole.with_name(f".{whole.name}{PARTIAL}")
        new = [folder for folder in whole.parents if not folder.exists()]
        try:
            whole.parent.mkdir(parents=True, exist_ok=True)
            with partial.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(whole)
        finally:
            partial.unlink(missing_ok=True)
        for made in (whole, *new) if os.name == "posix" else ():
            descriptor = os.open(made.parent, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)

    def remove(self, path: str) -> None:
        super().remove(path)
        with contextlib.suppress(OSError):
            for folder in Path(path).parents[:-2]:
                Path(self.root, folder).rmdir()


def folder_at(url: str) -> Folder:
    return _Bucket(url) if url.startswith("s3://") else _Local(Path(url).expanduser())


def s3_options(url: str) -> dict[str, str]:
    """No message quotes the address, which may hold a secret."""
    expected = "expected a folder, off, or s3://BUCKET/PREFIX"
    try:
        parts = urlsplit(url)
        options = dict(parse_qsl(parts.query, strict_parsing=True))
        is_bucket = parts.scheme == "s3" and parts.hostname and parts.port is None
    except ValueError:
        raise ValueError(expected) from None
    if not is_bucket:
        raise ValueError(f"{expected}, with any server's address in ?endpoint_override=")
    if options.keys() - set(_S3_OPTIONS):
        raise ValueError(f"expected only the options {', '.join(_S3_OPTIONS)}")
    if options.get("scheme", "https") not in ("http", "https"):
        raise ValueError("expected the option scheme to be http or https")
    return options
