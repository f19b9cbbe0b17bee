import numpy as np
import pytest


def run(source, size, *means, test="R1", head=None, **limits):
    values = np.random.default_rng([size, len(source.name)]).normal(means, 1, (size, len(means)))
    return source.send(
        values.ravel(), test, head, position=[*range(1, len(means) + 1)] * size, **limits
    )


def test_a_fault_is_opened_acknowledged_and_closed(service, source):
    run(source, 400, 0, 0, lower=-9, upper=9)
    alarms = run(source, 60, 7, 0)["alarms"]
    (fault,) = source.faults(state="open")
    assert (
        fault.items()
        >= {"source": source.name, "test": "R1", "cause": "equipment", "positions": ["1"]}.items()
    )
    assert service.metrics()["tailwatch_open_faults", source.name, "equipment"] == 1
    diagnosis = source.get(f"/v1/alarms/{alarms[-1]['id']}/diagnosis")
    assert (diagnosis["fault"], diagnosis["cause"]) == (True, "equipment")
    evidence = source.get(f"/v1/faults/{fault['id']}/evidence")
    assert evidence["diagnosis"]["evidence"] == fault["evidence"]
    assert set(evidence["window"]["positions"]) == {"1", "2"}

    seen = source.call("POST", f"/v1/faults/{fault['id']}/acknowledge", json={"by": "night shift"})
    assert (seen["state"], seen["acknowledged"]["by"]) == ("acknowledged", "night shift")
    run(source, 30, 7, 0)
    assert [found["state"] for found in source.faults()] == ["acknowledged"]
    assert service.metrics()["tailwatch_open_faults", source.name, "equipment"] == 0
    run(source, 150, 0, 0)
    assert [(found["id"], found["state"]) for found in source.faults()] == [(fault["id"], "closed")]
    assert service.metrics()["tailwatch_acknowledged_faults", source.name, "equipment"] == 0


def test_a_shift_with_no_limits_stays_until_it_is_acknowledged(source):
    # A product of its own, so that no other test's source is its peer.
    head = {"product": source.name}
    run(source, 500, 0, head=head)
    run(source, 3000, 9, head=head)
    (fault,) = source.faults(state="open", cause="undetermined")
    assert source.call("POST", f"/v1/faults/{fault['id']}/acknowledge")["state"] == "closed"
    run(source, 500, 9, head=head)
    assert source.faults(state="open") == []


def test_a_sound_source_on_the_same_lot_points_at_the_equipment(service, source):
    head = {"product": source.name, "lot": "L1"}
    run(service.source(source.name + "-peer"), 400, 0, 0, head=head, lower=-9, upper=9)
    run(source, 400, 0, 0, head=head, lower=-9, upper=9)
    run(source, 60, 7, 7, head=head)
    assert [fault["cause"] for fault in source.faults()] == ["equipment"]


def test_faults_are_paged_across_sources(service, source):
    others = [source, service.source(source.name + "-b")]
    for other in others:
        for test in "abc":
            run(other, 100, 7, test=test, head={"product": source.name}, lower=-9, upper=9)
        assert [fault["test"] for fault in other.faults()] == ["c", "b", "a"]
    assert (
        len({fault["id"] for fault in source.items("/v1/faults", product=source.name, limit=2)})
        == 6
    )


def test_diagnose_needs_no_state(source):
    rng = np.random.default_rng(0)
    positions = {"1": rng.normal(93, 1.5, 100).tolist(), "2": rng.normal(100, 1, 100).tolist()}
    found = source.call(
        "POST", "/v1/diagnose", json={"lower": 90, "upper": 110, "positions": positions}
    )
    assert (found["fault"], found["cause"]) == (True, "equipment")
    assert found["clusters"][1]["cpk"] == pytest.approx(10 / 3, rel=0.15)


@pytest.mark.parametrize(
    ("body", "field"),
    [
        ('{"positions": {"1": [1, NaN]}}', 'positions["1"][1]'),
        ('{"positions": {"1": [1]}, "lower": 2, "upper": 1}', "lower"),
        ('{"positions": {}}', "positions"),
    ],
)
def test_a_bad_diagnose_request_names_the_item(service, body, field):
    assert service.client.post("/v1/diagnose", content=body).json()["field"] == field
