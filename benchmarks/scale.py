"""Latency and memory with 10,000 and with 100,000 streams in one source."""

import dataclasses
import itertools
import threading

import numpy as np

from benchmarks.figures import figure, heading
from benchmarks.traffic import by_rows, columnar, drain, line, post, rss, scratch_servers

PANEL, CALIBRATION, TIMED = 1648, 40, 1000


def grow(service, products, reports):
    """Every product is one more panel's worth of streams in the same source, calibrated."""
    for product in products:
        panels = [dataclasses.replace(r, id=None, product=f"p{product}") for r in reports]
        post(service, "ict", [columnar(panels, first=True)])
        drain(service, "ict")


def timed(service, products, reports, scraping=False):
    """The products take turns, so no stream is in the processor's cache."""
    turns = zip(itertools.cycle(range(products)), reports)
    bodies = [by_rows(dataclasses.replace(r, id=None, product=f"p{p}")) for p, r in turns]
    done = threading.Event()

    def scrape():
        while scraping and not done.wait(0.5):
            service.client.get("/metrics").raise_for_status()

    scraper = threading.Thread(target=scrape)
    scraper.start()
    try:
        return post(service, "ict", bodies)
    finally:
        done.set()
        scraper.join()


def main():
    heading("One source with 10,000 simulated streams, and one with 100,000, during snapshots")
    reports = list(itertools.islice(line(faults=0), CALIBRATION + TIMED))
    with scratch_servers() as servers:
        times, memory = {}, {}
        for products in (6, 61):
            service = servers.service(snapshot_mb=24)
            service.source("ict").configure(calibration_size=CALIBRATION)
            sizes = []
            for part in (range(products // 3), range(products // 3, products)):
                grow(service, part, reports[:CALIBRATION])
                sizes.append(rss(service))
            memory[products] = (sizes[1] - sizes[0]) / (len(part) * PANEL) / 1000
            # Long enough for a snapshot to fall due, and to be running from then on.
            timed(service, products, reports[CALIBRATION:])
            times[products] = timed(service, products, reports[CALIBRATION:])
            busy = timed(service, products, reports[CALIBRATION:], scraping=True)
            streams = f"{products * PANEL:,} streams"
            figure(f"{streams}: p50 of a panel", np.median(times[products]), "ms")
            figure(f"{streams}: p99 with two scrapes a second", np.percentile(busy, 99), "ms")
            figure(f"{streams}: the slowest panel with them", max(busy), "ms")
            figure(f"{streams}: memory for one more", memory[products], "KB")
            service.kill()
    ratio = np.median(times[61]) / np.median(times[6])
    figure("p50 with 100,000 streams over that with 10,000", ratio, "x", at_most=1.5)
    figure("memory for one more stream, likewise", memory[61] / memory[6], "x", at_most=1.25)


if __name__ == "__main__":
    main()
