"""What a person is told as a simulated machine or structure ages."""

from dataclasses import replace

import numpy as np
import pytest

from tailwatch.faults.examination import examine
from tailwatch.faults.ledger import Ledger
from tailwatch.faults.records import Acknowledgement
from tailwatch.signals.life import MOST_SPANS
from tailwatch.simulation.plate import Plate
from tailwatch.source import monitors, pages
from tailwatch.source.entries import Acceptance, Captures, NewMonitor, NewSettings
from tailwatch.source.lives import lives
from tailwatch.source.state import SourceState

MASK = {"method": "spectral_mask", "sample_rate": 512}
WAVES = {"method": "lamb_wave", "sample_rate": 1e6, "baseline_size": 12, "risk": 1e-5}
TURNS = 2 * np.pi * np.arange(512) / 512


class Machine:
    """A loud hum, a hiss, and perhaps a line at 200 Hz that is so many dB above the hiss."""

    def __init__(self, parameters=MASK):
        self.rng, self.format = np.random.default_rng(0), 3
        self.state, self.ledger = SourceState("a"), Ledger("a")
        self.state.apply(NewMonitor("m", monitors.complete(parameters)))

    def hum(self, lines, hum=1.0, gain=1.0):
        def capture(line):
            tones = 10 * hum * np.sin(20 * TURNS) + 10 ** (line / 20) / 92 * np.sin(200 * TURNS)
            return {"": gain * (tones + 0.1 * self.rng.normal(size=512))}

        return self.take(map(capture, lines))

    def take(self, scans):
        """The severity of each notice."""
        for scan in scans:
            self.apply(Captures(None, self.state.seq, "m", scan, format=self.format))
        notices = [one.about.severity for one in self.ledger.news if one.is_notice]
        self.ledger.news.clear()
        return notices

    def apply(self, entry):
        for case in self.state.apply(entry).cases:
            self.finding = examine(case) if case.windows else None
            self.ledger.enter(case, self.finding)
        self.ledger.incidents.tell()

    @property
    def incident(self):
        (home,) = self.ledger.incidents.unclosed.values()
        return home.incident

    def acknowledge(self):
        by = Acknowledgement("2026-01-01T00:00:00Z", "me", "")
        self.ledger.acknowledge_incident(self.incident.id, by, False)
        self.ledger.incidents.tell()
        self.ledger.news.clear()

    def reload(self, keep=lambda name: True):
        """From a snapshot, with some of the monitor's arrays."""
        old, self.state = self.state, pages.from_outline("a", pages.outline(self.state))
        for span in pages.spans(old):
            header, arrays = pages.unpack(pages.pack_page(old, span)[1])
            kept = {name: one for name, one in arrays.items() if keep(name)}
            pages.add_page(self.state, pages.pack(header, kept))

    @property
    def life(self):
        return lives(self.state.table, "m", None)[0]


@pytest.fixture
def machine():
    machine = Machine()
    assert machine.hum([-99] * 55) == []
    return machine


def test_one_alarm_says_what_would_open_an_incident(machine):
    assert machine.hum([40]) == []
    assert machine.finding.evidence.startswith("This is one alarm. An incident opens when 3 of")


def test_a_change_that_settles_is_one_warning_and_never_becomes_the_baseline(machine):
    assert machine.hum([22] * 150) == ["warning"]
    assert machine.incident.title == "m has changed"
    assert "make this the baseline" in machine.incident.advice
    assert machine.life.latest_alarms == 5
    machine.apply(Acceptance("", ["m"], True))
    machine.ledger.news.clear()
    assert machine.hum([22] * 40) == []
    assert (machine.life.told, machine.life.first[0], sum(machine.life.captures)) == (None, 26, 195)


def test_a_change_at_the_threshold_is_not_told_afresh_once_acknowledged(machine):
    assert machine.hum([20] * 20) == ["warning"]
    machine.acknowledge()
    assert machine.hum(([12] * 6 + [20] * 6) * 4) == []


@pytest.mark.parametrize(("line", "gain", "words"), [(40, 1, "has jumped"), (-99, 3, "louder")])
def test_a_sudden_large_change_is_critical_on_its_third_capture(machine, line, gain, words):
    assert machine.hum([line] * 2, gain=gain) == []
    assert machine.hum([line], gain=gain) == ["critical"]
    assert words in machine.incident.evidence
    assert machine.hum([line] * 40, gain=gain) == []


@pytest.mark.parametrize("acknowledges", [False, True])
def test_a_score_that_keeps_growing_is_critical_and_is_news_again(machine, acknowledges):
    assert machine.hum(np.linspace(10, 25, 60)) == ["warning"]
    for start in 25, 41:
        if acknowledges:
            machine.acknowledge()
        assert machine.hum(np.linspace(start, start + 16, 60)) == ["critical"]
        assert "keeps growing" in machine.incident.evidence
        assert "from 192 to 208 Hz has grown most" in machine.incident.evidence


def test_a_machine_that_grows_quieter_is_running_in_until_it_grows_louder(machine):
    assert machine.hum(np.linspace(10, 42, 80), hum=0.7) == ["warning"]
    assert machine.hum([42] * 5, hum=2) == ["critical"]


def test_a_jump_is_critical_though_the_machine_has_run_in(machine):
    assert machine.hum([22] * 30, hum=0.7) == ["warning"]
    assert machine.hum([42] * 3, hum=0.7) == ["critical"]


def test_with_the_watcher_off_any_change_is_critical(machine):
    machine.apply(NewSettings({"change_risk": 0}))
    assert machine.hum([22] * 5) == ["critical"]


def test_a_snapshot_changes_nothing_that_follows(machine):
    twin = Machine()
    twin.hum([-99] * 55)
    for lines in np.linspace(10, 45, 90).reshape(-1, 9):
        twin.reload()
        assert twin.hum(lines) == machine.hum(lines)
    assert twin.life == machine.life
    assert machine.life.told == "critical"


def is_released(name):
    return name.removeprefix("monitor.") not in ("life", "powers", "heard", "bands", "envelope")


def test_damage_from_before_the_trends_stays_critical_and_is_news_only_when_it_grows(machine):
    machine.format = 2
    assert machine.hum([22] * 5) == ["critical"]
    machine.format = 3
    machine.reload(is_released)
    assert machine.hum([22] * 30) == []
    assert machine.hum([45] * 5) == ["critical"]


def test_a_baseline_that_was_stored_without_its_energy_takes_it_from_sound_captures(machine):
    machine.reload(is_released)
    assert machine.hum([-99] * 25 + [22] * 5) == ["warning"]
    assert machine.life.rms_ratio[-1] == pytest.approx(1, abs=0.02)


def test_a_long_life_fits_a_fixed_room_and_shows_the_band_that_grew(machine):
    machine.hum([-99] * 200 + [40] * 70)
    life = machine.life
    assert (len(life.first) <= MOST_SPANS, sum(life.captures), life.captures[0]) == (True, 300, 4)
    assert (life.severity[0], life.severity[-1], life.ratio[0] < 1) == (None, "critical", True)
    grown = [life.band_edges[at] for at, band in enumerate(life.bands) if band[-1] > 6]
    assert grown == [192]


def test_a_bearing_is_given_without_costing_the_baseline(machine):
    bearing = {"balls": 9, "ball_diameter": 1, "pitch_diameter": 5, "rpm": 600}
    before, stored = machine.life, machine.state.monitors["m"]
    machine.apply(NewMonitor("m", monitors.complete(MASK | {"bearing": bearing}, stored)))
    defects = machine.state.table.monitors[0][1].describe()["envelope"]["defects"]
    assert (machine.life, defects["outer race"]) == (before, pytest.approx(36))
    assert monitors.complete(MASK, machine.state.monitors["m"])["bearing"] == bearing


@pytest.fixture
def plate():
    structure, plate = Machine(WAVES), Plate(transducers=2)

    def scans(count, **changes):
        def capture(path):
            return plate.captures(structure.rng, "1-2", 1, **changes.get(path, {}))[0]

        return structure.take({path: capture(path) for path in "abc"} for _ in range(count))

    scans(12)
    return structure, scans


def test_an_echo_that_grows_soon_after_the_baseline_does_not_wait_for_the_watcher(plate):
    _, scans = plate
    told = [scans(1, a={"echo": max(number - 18, 0) / 250}) for number in range(50)]
    assert [notices for notices in told if notices][:2] == [["warning"], ["critical"]]


def test_captures_that_cannot_be_judged_are_told_though_the_reasons_differ(plate):
    _, scans = plate
    told = [scans(1, a=change) for change in ({"gain": 0.3}, {"degrees": 20}, {"gain": 0.3})]
    assert told == [[], [], ["warning"]]


def test_one_alarm_elsewhere_does_not_hush_a_path_that_cannot_be_judged(plate):
    structure, scans = plate
    scans(2, a={"degrees": 20})
    assert scans(1, a={"degrees": 20}, b={"echo": 0.2}) == ["warning"]
    assert structure.incident.positions == ["a"]


def test_a_path_that_damage_keeps_from_being_judged_is_named_in_its_incident(plate):
    structure, scans = plate
    assert scans(4, a={"degrees": 20}, b={"echo": 0.2}) == ["critical"]
    assert structure.incident.positions == ["a", "b"]
    assert "Path a can no longer be judged" in structure.incident.evidence


def test_captures_that_the_monitor_fails_on_are_told_too(machine):
    broken = Captures(None, 0.0, "m", {"": np.arange(9.0)})
    for number in range(3):
        machine.apply(replace(broken, time=100.0 + number))
    assert machine.incident.title == "m has lost its signal"
