"""Machines and joints through their whole lives: what a person is told, and when."""

import time
from typing import NamedTuple

import numpy as np
from scipy.signal import decimate

from benchmarks.figures import figure, heading
from benchmarks.structures import arrays, cut, independent
from tailwatch.faults.examination import examine
from tailwatch.faults.ledger import Ledger
from tailwatch.signals.hankel import HankelTest
from tailwatch.signals.lamb_wave import LambWave
from tailwatch.signals.spectral_mask import SpectralMask
from tailwatch.source import monitors
from tailwatch.source.entries import Captures, NewMonitor
from tailwatch.source.state import SourceState

FEMTO = {"method": "spectral_mask", "sample_rate": 25_600}
FEMTO_INTERVAL_S = 10
# The drive end's 6205, in inches, and its speed at each load.
CWRU = {"balls": 9, "ball_diameter": 0.3126, "pitch_diameter": 1.537}
CWRU_RPM = (1797, 1772, 1750, 1730)
CWRU_FLAWS = {"IR": "inner race", "OR": "outer race", "B0": "rolling element"}


class Notice(NamedTuple):
    capture: int
    severity: str
    title: str
    evidence: str


def notices(parameters, captures):
    """What a person who never answers is told."""
    state, ledger, told = SourceState("machine"), Ledger("machine"), []
    state.apply(NewMonitor("m", monitors.complete(parameters)))
    for number, capture in enumerate(captures):
        for case in state.apply(Captures(None, float(number), "m", {"": capture})).cases:
            ledger.enter(case, examine(case) if case.windows else None)
        ledger.incidents.tell()
        news = [one.about for one in ledger.news if one.is_notice]
        told += [Notice(number, one.severity, one.title, one.evidence) for one in news]
        ledger.news.clear()
    return told


def first_critical(told, otherwise):
    return next((one.capture for one in told if one.severity == "critical"), otherwise)


def real_bearings():
    data = arrays("femto-lives.npz")
    for layout, channels in {"both channels": [0, 1], "horizontal": [0], "vertical": [1]}.items():
        heading(f"FEMTO's six bearings run to failure (real), {layout}")
        early = found = 0
        for name in (name for name in data if not name.endswith("_row")):
            captures, rows = data[name][..., channels].astype(float), data[f"{name}_row"]
            power = captures.var(axis=1).sum(axis=1)
            # A knock is no rise, so the RMS must be up in three captures of five.
            loud = np.convolve(power > 1.5**2 * power[:25].mean(), np.ones(5))[: len(rows)] >= 3
            allowed = np.argmax(loud | (rows >= rows[-1] / 5))
            told = notices(FEMTO, captures)
            critical = first_critical(told, len(rows) - 1)
            early, found = early + (critical < allowed), found + (critical < len(rows) - 1)
            if len(channels) > 1:
                life, left = rows / rows[-1] * 100, (rows[-1] - rows) / 60 * FEMTO_INTERVAL_S
                figure(f"{name}: first told, of its life", life[told[0].capture], "%")
                figure("  critical", life[critical], "%", at_least=round(life[allowed], 1))
                figure("  warning time, from then to the end", left[critical], "min")
                figure("  notices in all", len(told))
        figure("critical too early, of 6", early, at_most=0)
        figure("critical before the end, of 6", found, at_least=6)


def simulated_bearings(machines):
    heading("Independent simulated bearing that runs in, and wears from capture 500: 10 lives")
    lives = [notices(FEMTO, machines.life(np.random.default_rng(seed))) for seed in range(10)]
    critical = [first_critical(told, 600) for told in lives]
    figure("earliest critical capture", min(critical), at_least=500)
    figure("latest first critical capture", max(critical), at_most=599)
    figure("most notices before the wear", max(sum(n.capture < 500 for n in t) for t in lives))
    heading("The same bearing, which neither runs in nor wears: 5 lives of 1,000 captures")
    rng = np.random.default_rng(10)
    lives = [notices(FEMTO, (machines.bearing(rng, 0) for _ in range(1000))) for _ in range(5)]
    figure("notices", sum(map(len, lives)), at_most=0)


def defects():
    heading("CWRU's seeded flaws at four loads (real): 8,192 samples, against its healthy bearing")
    healthy, records = decimate(arrays("cwru.npz")["healthy"], 4), arrays("cwru-loads.npz")
    baseline = [healthy[start:][:8192] for start in range(0, 24_576, 4096)]
    monitor = SpectralMask(sample_rate=12_000, bearing=CWRU, variant="paper").fit(baseline)
    for prefix, flaw in CWRU_FLAWS.items():
        named = []
        for name in (name for name in records if name.startswith(prefix)):
            monitor.bearing = CWRU | {"rpm": CWRU_RPM[int(name[-1])]}
            named += [one.details.get("defect") for one in monitor.run(cut(records[name], 8192))]
        figure(f"{flaw} named, of {len(named)}", named.count(flaw))
        figure("  another part named", len(named) - named.count(flaw) - named.count(None))
    monitor.bearing = CWRU | {"rpm": CWRU_RPM[0]}
    monitor.use_threshold(0)
    verdicts = monitor.run(cut(healthy[28_672:], 8192))
    wrong = sum("defect" in verdict.details for verdict in verdicts)
    figure(f"a part named in healthy captures that are made to alarm, of {len(verdicts)}", wrong)


def simulated_joint(machines):
    heading("Independent simulated joint: 5 baselines of 100")
    rng = np.random.default_rng(0)
    paths = [LambWave().fit(machines.joint(rng) for _ in range(100)) for _ in range(5)]

    def verdicts(count, make):
        return [path.step(make()) for path in paths for _ in range(count)]

    for gap in 0.25, 0.5, 1:
        found = sum(one.alarm for one in verdicts(10, lambda gap=gap: machines.joint(rng, gap)))
        figure(f"gap of {gap}: alarms, of 50", found, at_least=50 if gap == 1 else None)
    false = sum(one.alarm for one in verdicts(200, lambda: machines.joint(rng)))
    figure("healthy that alarm, of 1,000", false, at_most=3)
    failures = {
        "dead": lambda: machines.joint(rng, 1, loss=1),
        "at half its gain": lambda: machines.joint(rng) * (0.5, 1),
    }
    for name, make in failures.items():
        found = sum(one.status == "sensor" for one in verdicts(10, make))
        figure(f"a sensor that is {name} is called one, of 50", found, at_least=50)


class _OfFour(LambWave):
    """A joint has five captures with no gap, and one of them must be left to test."""

    _min_baseline = 4


def real_joints():
    heading("Mishra's eight joints (real): 5 captures with no gap, and 20 at 0.1 to 0.4 mm")
    data = arrays("mishra-lamb-gap.npz")
    waves = {"method": "lamb_wave", "sample_rate": 48e6, "baseline_size": 5}
    found = false = unjudged = told = critical = 0
    for name in (name for name in data if data[name].ndim == 2):
        captures = [np.c_[one, data["excitation"]].astype(float) for one in data[name]]
        verdicts = LambWave().fit(captures[:5]).run(captures[5:])
        figure(f"{name}: gaps that alarm, of 20", alarms := sum(one.alarm for one in verdicts))
        found += alarms
        unjudged += sum(one.status != "judged" for one in verdicts)
        for out in range(5):
            rest = captures[:out] + captures[out + 1 : 5]
            false += _OfFour().fit(rest).step(captures[out]).alarm
        some = notices(waves, captures)
        told, critical = told + bool(some), critical + bool(first_critical(some, 0))
    figure("gaps that alarm, of 160", found)
    figure("gaps that are not judged", unjudged)
    figure("healthy that alarm against the other four, of 40", false)
    figure("joints of which a person is told, of 8", told)
    figure("  as critical damage", critical)


def wide_frame(machines):
    heading("Hankel test on 12 simulated channels of 1,000 samples; CPU time on one core")
    rng = np.random.default_rng(0)
    records = [machines.wide_frame(rng) for _ in range(50)]
    SpectralMask().fit(records[:25]).step(records[0])  # This loads the compiled kernels.
    start = time.process_time()
    monitor = HankelTest(sample_rate=200).fit(records[:20])
    figure("learning from 20", time.process_time() - start, "s", at_most=5)
    start = time.process_time()
    false = sum(verdict.alarm for verdict in monitor.run(records[20:]))
    figure("judging one", (time.process_time() - start) / 30, "s", at_most=0.2)
    figure("healthy that alarm, of 30", false, at_most=1)


def main():
    if machines := independent("machines"):
        real_bearings()
        simulated_bearings(machines)
        defects()
        simulated_joint(machines)
        real_joints()
        wide_frame(machines)


if __name__ == "__main__":
    main()
