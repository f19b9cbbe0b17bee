import numpy as np


def test_thousands_of_alarms_are_answered_listed_and_diagnosed_like_a_few(source):
    source.configure(hold_thresholds=True)
    values = np.random.default_rng(0).normal(size=3000)
    values[300:] += 50
    first = source.send(values, head={"id": "flood"}, lower=-9, upper=9)
    raised = first["alarms"] + source.send([50], head={"id": "next"})["alarms"]
    assert (first["accepted"], [alarm["index"] for alarm in first["alarms"]]) == (
        3000,
        [*range(300, 3000)],
    )
    assert source.send(values, head={"id": "flood"})["alarms"] == first["alarms"]
    assert source.alarms() == raised == source.alarms(order="newest", limit=700)[::-1]

    (fault,) = source.faults()
    assert 2690 < fault["alarms"] <= 2701
    for alarm in raised[20::400]:
        path = f"/v1/alarms/{alarm['id']}"
        assert source.get(path) == alarm
        assert (
            source.get(f"{path}/window")["values"] == values[: alarm["index"] + 1][-100:].tolist()
        )
        diagnosis = source.get(f"{path}/diagnosis")
        assert (diagnosis["fault"], len(diagnosis["labels"][""])) == (True, 100)
    healthy = raised[0]["id"].replace("-300", "-299")
    for tail in ("", "/window", "/diagnosis"):
        assert source.client.get(f"/v1/alarms/{healthy}{tail}").status_code == 404
