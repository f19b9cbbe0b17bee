"""A real S3 server on loopback: SeaweedFS, which `.ci/run` installs."""

import contextlib

import pyarrow.parquet as pq
from pyarrow import fs

from tests.servers import Process, free_port

KEY, SECRET, BUCKET = "tailwatch", "not-a/secret", "line"
KEYS = {"AWS_ACCESS_KEY_ID": KEY, "AWS_SECRET_ACCESS_KEY": SECRET}


class Bucket(Process):
    """It listens on loopback, reports to no one, and is never asked without keys."""

    def __init__(self, weed, folder, arguments=("-master.volumeSizeLimitMB=64", "-volume.max=32")):
        folder.mkdir()
        parts = ("master", "volume", "filer", "s3")
        ports = {f"{part}.port{kind}": free_port() for part in parts for kind in ("", ".grpc")}
        options = ports | {
            "dir": folder,
            "ip": "127.0.0.1",
            "ip.bind": "127.0.0.1",
            "master.telemetry": "false",
            "volume.preStopSeconds": 0,
            "filer.localSocket": "filer.sock",
            "s3": "true",
            "s3.localSocket": "s3.sock",
            "s3.ip.bind": "127.0.0.1",
            "s3.port.iceberg": 0,
        }
        # Of two flags with one name, the later counts.
        command = [weed, "server", *arguments, *(f"-{n}={value}" for n, value in options.items())]
        super().__init__(command, folder / "log", KEYS | {"HOME": str(folder)})
        self.endpoint = f"127.0.0.1:{ports['s3.port']}"
        self.files = fs.S3FileSystem(
            access_key=KEY,
            secret_key=SECRET,
            region="us-east-1",
            scheme="http",
            endpoint_override=self.endpoint,
            allow_bucket_creation=True,
            retry_strategy=fs.AwsStandardS3RetryStrategy(1),
        )

    def url(self, prefix, secret=SECRET, bucket=BUCKET):
        options = f"endpoint_override={self.endpoint}&scheme=http&region=us-east-1"
        return f"s3://{KEY}:{secret.replace('/', '%2F')}@{bucket}/{prefix}?{options}"

    def is_ready(self):
        with contextlib.suppress(OSError):
            self.files.create_dir(BUCKET)
            with self.files.open_output_stream(f"{BUCKET}/ready") as file:
                file.write(b"ready")
            return True

    def stored(self, prefix):
        """The values in the objects themselves. None while they change."""
        with contextlib.suppress(OSError):
            below = fs.FileSelector(f"{BUCKET}/{prefix}/values", True, recursive=True)
            paths = [one.path for one in self.files.get_file_info(below) if one.is_file]
            if not paths:
                return []
            rows = pq.read_table(paths, columns=["entry", "index", "value"], filesystem=self.files)
            order = [("entry", "ascending"), ("index", "ascending")]
            return rows.sort_by(order)["value"].to_pylist()
