import itertools
import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings

from tests.servers import Servers

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


def pytest_ignore_collect(collection_path, config):
    """A file of slow tests may import packages that `make test` does not install."""
    if config.option.markexpr == "not slow" and collection_path.name.endswith(".py"):
        return "\npytestmark = pytest.mark.slow\n" in collection_path.read_text("utf-8") or None
    return None


def pytest_make_parametrize_id(val, argname):
    """gzip and zip files hold the time, and parallel workers must agree on the tests' names."""
    return argname if isinstance(val, bytes) else None


@pytest.fixture(scope="session")
def shared_data():
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real data sets are not beside this checkout")
    return folder


@pytest.fixture(scope="session")
def program():
    """The path of a system program. Without it a test is skipped, but in CI it fails."""

    def find(name):
        path = shutil.which(name)
        if path is None:
            stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
            stop(f"{name} is not installed; .ci/run installs the programs that tests use")
        return path

    return find


@pytest.fixture(scope="session", autouse=True)
def _own_app_folder(tmp_path_factory):
    """`tailwatch send` keeps notes in the user's application folder."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CONFIG_HOME", str(tmp_path_factory.mktemp("config")))
        yield


@pytest.fixture
def servers(tmp_path):
    """Starts real servers for one test, and stops them after it."""
    with Servers(tmp_path) as started:
        yield started


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """One service for all the tests that only need a source of their own."""
    with Servers(tmp_path_factory.mktemp("service")) as started:
        yield started.service()


@pytest.fixture
def source(service):
    """A source that no other test uses, on the shared service."""
    return service.source(f"tester-{next(_numbers)}")


_numbers = itertools.count()
