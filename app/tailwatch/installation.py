"""What is installed: the version, and whether it is only the light install for a tester's PC."""

import contextlib
from collections.abc import Iterator

VERSION = "0.2.0"

# What `pip install .` has and `pip install ./sender` lacks, by the names that they are imported by.
_ONLY_IN_FULL = {
    *("apprise", "fastapi", "numba", "prometheus_client", "pydantic", "pydantic_settings"),
    *("pyarrow", "pywt", "redis", "scipy", "starlette", "uvicorn"),
}


class LightInstallError(ImportError):
    pass


@contextlib.contextmanager
def needing_everything(what: str) -> Iterator[None]:
    try:
        yield
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] not in _ONLY_IN_FULL:
            raise
        raise LightInstallError(
            f"{what} needs {error.name}, which the light install for testers leaves out. For all of"
            " Tailwatch, run `pip uninstall tailwatch-sender`, and `pip install .` in its checkout"
        ) from None
