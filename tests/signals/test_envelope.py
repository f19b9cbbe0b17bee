import numpy as np
import pytest

from tailwatch.signals.envelope import defect_frequencies
from tailwatch.signals.spectral_mask import SpectralMask
from tailwatch.simulation.machine import SAMPLE_RATE, SHAFT_HZ, STRIKES_PER_TURN, vibration

# Its outer race is struck 7.09 times a turn, as the simulated machine's is.
BEARING = {"balls": 16, "ball_diameter": 8.4, "pitch_diameter": 71.5, "contact_angle": 15}


def test_the_defect_frequencies_are_those_published_for_a_6205():
    found = defect_frequencies({"balls": 9, "ball_diameter": 0.3126, "pitch_diameter": 1.537}, 60)
    assert list(found.values()) == pytest.approx([3.5848, 5.4152, 4.7135, 0.3983], abs=1e-3)


@pytest.mark.parametrize(("rpm", "speed"), [({"rpm": 2000}, None), ({}, 2000)])
def test_an_alarm_names_the_race_that_knocks_at_any_nearby_speed(rpm, speed):
    rng, monitor = (
        np.random.default_rng(0),
        SpectralMask(sample_rate=SAMPLE_RATE, bearing=BEARING | rpm),
    )
    monitor.fit([vibration(rng) for _ in range(10)], speeds=[speed] * 10)
    for ratio in 1.0, 1.06:
        found = monitor.step(vibration(rng, wear=0.3, speed=ratio), speed=speed and speed * ratio)
        assert found.details["defect"] == "outer race"
        hertz = ratio * SHAFT_HZ * STRIKES_PER_TURN
        assert found.details["defect_frequency"] == pytest.approx(hertz, abs=5)
    envelope = monitor.describe()["envelope"]
    assert envelope["frequencies"][np.argmax(envelope["depths"])] == pytest.approx(hertz, abs=5)


def test_a_machine_that_is_only_louder_has_no_defect():
    rng = np.random.default_rng(1)
    monitor = SpectralMask(sample_rate=SAMPLE_RATE, bearing=BEARING | {"rpm": 2000})
    monitor.fit(vibration(rng) for _ in range(10))
    verdicts = monitor.run(3 * vibration(rng) for _ in range(50))
    assert {(one.alarm, "defect" in one.details) for one in verdicts} == {(True, False)}
    assert verdicts[0].details["rms_ratio"] == pytest.approx(3, rel=0.05)


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"ball_diameter": 80}, "bearing.ball_diameter"),
        ({"balls": 2.5}, "bearing.balls"),
        ({"rpm": 0}, "bearing.rpm"),
        ({"rollers": 9}, "bearing"),
    ],
)
def test_a_geometry_that_cannot_be_is_refused_by_name(change, field):
    with pytest.raises(ValueError, match=f"^{field}: expected"):
        SpectralMask(bearing=BEARING | change)
