import re
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from tests.archive.lines import CHANGES_OF_A_TEST, ONSET, send_change

START = datetime(2026, 3, 2, tzinfo=UTC)


def excursion(before, during, after):
    values = np.random.default_rng(0).normal(size=before + during + after).clip(-3, 3)
    values[before : before + during] += 20
    return values


def timed(source, values):
    for first in range(0, len(values), 70):
        time = START + timedelta(minutes=first)
        source.send(values[first : first + 70], head={"time": time.isoformat()})


def bare(source, values):
    source.send(values)


def on_every_third_part(source, values):
    """Until shortly before the onset, after which every part has it."""
    rows = [
        (f"S{n}-{k}", test, value if test == "R1" else 0)
        for n, value in enumerate(values)
        for k, test in enumerate(["R1", "other", "other"] if n < 380 else ["R1"])
    ]
    serials, tests, all_values = zip(*rows, strict=True)
    source.send(all_values, tests, serial=serials)


@pytest.mark.parametrize("send", [timed, bare, on_every_third_part])
def test_an_incident_is_found_among_values_that_share_their_times(source, send):
    values = excursion(400, 60, 300)
    send(source, values)
    (incident,) = source.incidents()
    (course,) = source.get(f"/v1/incidents/{incident['id']}/course")["items"]
    assert (course["place"]["began"], course["place"]["ended"]) == (400, 460)
    assert 400 <= course["place"]["opened"] < 460
    assert [point["value"] for point in course["points"]] == values[200:660].tolist()
    for phase, own in zip(course["phases"], np.split(values[200:660], [200, 260]), strict=True):
        expected = len(own), own.mean(), own.std(ddof=1)
        assert (phase["count"], phase["mean"], phase["std"]) == pytest.approx(expected)
    (placed,) = source.items("/values/incidents", test="R1")
    assert (placed["incident"]["id"], placed["place"]) == (incident["id"], course["place"])
    assert source.items("/values/incidents", test="other") == []


def test_the_report_plots_the_whole_of_a_long_incident_and_what_came_before(source):
    values = excursion(1500, 1200, 0)
    values[2000] = 9.9e37
    source.send(values, lower=-50, upper=50)
    path = f"/v1/incidents/{source.incidents()[-1]['id']}"
    (course,) = source.get(f"{path}/course", points=100)["items"]
    assert len(course["points"]) <= 100
    assert (2000, 9.9e37) in [(point["number"], point["value"]) for point in course["points"]]
    page = source.client.get(f"{path}/report").text
    assert 'class="onset"' in page
    rows = re.findall(
        r"<tr><td>(before|during)</td><td>(.*?)</td><td>(.*?)</td>.*?(\d+)</td></tr>", page
    )
    assert [(name, count, round(float(mean)), out) for name, count, mean, out in rows] == [
        ("before", "1,200", 0, "0"),
        ("during", "1,200", 20, "1"),
    ]


@pytest.mark.parametrize("change", CHANGES_OF_A_TEST)
def test_each_kind_of_change_is_plotted_with_what_came_before_its_onset(source, change):
    send_change(source, change)
    (incident,) = source.incidents()
    path = f"/v1/incidents/{incident['id']}"
    (course,) = source.get(f"{path}/course")["items"]
    before, during, *_ = course["phases"]
    assert incident["change"] == change
    assert course["place"]["began"] == pytest.approx(ONSET, abs=100 if change == "drift" else 3)
    assert (before["name"], during["name"], before["count"] >= 200) == ("before", "during", True)
    assert (before["mean"], before["std"]) == pytest.approx((0, 1), abs=0.15)
    assert abs(during["mean"]) > 3 or abs(during["std"] - 1) > 0.9
    assert 'class="onset"' in source.client.get(f"{path}/report").text


def test_limits_that_would_flatten_a_change_are_left_off_its_plot(source):
    send_change(source, "level", lower=-8, upper=40)
    (incident,) = source.incidents()
    assert source.client.get(f"/v1/incidents/{incident['id']}/report").text.count('"limit"') == 1
