import numpy as np
import pytest

from tailwatch.formats.body import encode_report
from tailwatch.offline.replay import OfflineService
from tests.reports import panels

LINE = {"lower": -9, "upper": 9, "lot": "crowded"}


@pytest.mark.slow
@pytest.mark.parametrize("deleted", [False, True])
def test_unrelated_stations_on_the_lot_do_not_crowd_out_the_peer(servers, deleted):
    rng, service, offline = np.random.default_rng(0), servers.service(), OfflineService()

    def send(name, mean, size, **rest):
        report = panels(*rng.normal(mean, 1, (2, size)), **LINE, **rest)
        offline.take(name, report)
        service.source(name).call("POST", "/measurements", content=encode_report(report))

    send("peer", 0, 500)
    for number in range(12):
        send(f"another-{number}", 0, 20, test=f"other-{number}")
        if deleted:
            service.client.delete(f"/v1/sources/another-{number}")
    send("tester", 0, 500)
    send("tester", 7, 100)
    causes = [fault["cause"] for fault in service.source("tester").faults()]
    assert causes == [fault.cause for fault in offline.faults] == ["equipment"]
