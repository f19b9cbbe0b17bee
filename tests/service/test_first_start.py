import contextlib

import httpx
import pytest

from tests.servers import eventually


@pytest.mark.slow
def test_a_service_that_is_compiling_says_so_answers_probes_and_can_be_stopped(
    servers, tmp_path, monkeypatch
):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "empty"))
    service = servers.service(wait=False)

    def alive():
        with contextlib.suppress(httpx.TransportError):
            return service.client.get("/healthz").is_success

    eventually(lambda: alive() and "compiling the numerical code" in service.log, timeout_s=90)
    ready = service.client.get("/readyz")
    assert (ready.status_code, "compiling" in ready.json()["detail"]) == (503, True)
    assert service.stop() == 0, service.log
    assert "serving on" not in service.log
    assert "Traceback" not in service.log
