"""What a first stage saves and what it misses, against stage two on every window.

These are the measures of Gaffet et al. (2022), section 3.2. For window k of a stream, lambda is 1
if a method has a trigger on one of its values, and delta is 1 if stage two then finds it faulty.
The sliding-window method, M0, has lambda = 1 throughout and no first stage.

    RDF = sum(delta) / sum(delta of M0)              RWI = mean(lambda)
    L = (C1 + sum(lambda x C2)) / sum(C2)            MRF = a test's mean(delta of M0)

C1 is the CPU time of the first stage, and C2 that of stage two on a window. M0 has no C1 here,
though it too would have to keep its windows, so L errs against the first stages.
"""

import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from tailwatch.arrays import Floats
from tailwatch.faults.records import Fault
from tailwatch.formats.report import Report
from tailwatch.offline.replay import OfflineService
from tailwatch.offline.sliding import StreamKey, Windows, slide
from tailwatch.offline.warm_up import warm_up
from tailwatch.source.settings import Settings
from tailwatch.source.state import Outcome
from tailwatch.tails.spot import Spot
from tailwatch.tails.tuning import DETECTOR_SETTINGS, Tuning

FULL, SPOT_ALONE, SIX_SIGMA = "all triggers", "SPOT alone", "median +- 6 robust sigma"
MRF_BOUNDS = (0.05, 0.2)

Reports = Iterable[tuple[str, Report]]
Triggers = Mapping[StreamKey, Sequence[int]]


@dataclass(frozen=True)
class Score:
    """One method at one risk. An RDF is None where the sliding windows found no fault.

    `loss_at_step_1` is L against windows that slide by one value, and so answer as soon as a
    trigger does. Each window that was timed stands for those that the step passes over.
    """

    method: str
    risk: float | None
    rdf: float | None
    rwi: float
    loss: float | None
    loss_at_step_1: float | None
    windows_investigated: int
    faulty_windows_found: int
    stage_one_cpu_s: float
    rdf_by_mrf: dict[str, float | None]  # over the tests whose MRF is at most the key


@dataclass(frozen=True)
class Run:
    """Both stages as the service runs them: a diagnosis of all positions at every trigger.

    `rdf` counts a faulty window only if a diagnosis that began in it found its stream faulty.
    """

    risk: float
    diagnoses: int
    rdf: float | None
    cpu_s: float
    faults: list[Fault]


@dataclass(frozen=True)
class FaultShare:
    product: str
    test: str
    mrf: float


@dataclass(frozen=True)
class Evaluation:
    """`mrf` has the tests with a faulty window, highest first. `cpu_s` is that of M0."""

    streams: int
    windows: int
    faulty_windows: int
    cpu_s: float
    mrf: list[FaultShare]
    scores: list[Score]
    run: Run


@dataclass
class _Pass:
    """The loop's triggers on one pass over the reports, and those that stage two confirmed."""

    triggers: dict[StreamKey, list[int]] = field(default_factory=lambda: defaultdict(list))
    confirmed: dict[StreamKey, list[int]] = field(default_factory=lambda: defaultdict(list))
    stage_one_s: float = 0.0
    stage_two_s: float = 0.0
    faults: list[Fault] = field(default_factory=list)


class NoWindowsError(ValueError):
    """The data is too short, or has no limits."""


def evaluate(
    reports: Reports,
    settings: Settings,
    risks: Sequence[float] = (),
    step: int | None = None,
    progress: Callable[[str], None] = lambda _: None,
) -> Evaluation:
    """Score each method at these risks and the settings' own. `reports` is read several times."""
    own_risk = settings.document["risk"]
    variants = {r: Settings(settings.document | {"risk": r}) for r in sorted({own_risk, *risks})}
    progress("stage two on every window")
    streams = slide(reports, settings, step)
    if not streams:
        needed = settings.document["calibration_size"] + settings.document["window_size"]
        raise NoWindowsError(
            f"expected a stream with a limit and at least {needed:,} values (calibration_size +"
            " window_size), got none"
        )
    warm_up()
    Spot().run(np.zeros(1))
    shares = _fault_shares(streams)
    scores = []
    for risk, variant in variants.items():
        progress(f"risk {risk:g}")
        done = _run_loop(reports, variant, diagnose=risk == own_risk)
        scores.append(_score(FULL, risk, done.triggers, done.stage_one_s, streams, shares))
        scores.append(_score(SPOT_ALONE, risk, *_apply(_spot, streams, variant), streams, shares))
        if risk == own_risk:
            rdf = _score(FULL, risk, done.confirmed, 0.0, streams, shares).rdf
            diagnoses = sum(map(len, done.triggers.values()))
            run = Run(risk, diagnoses, rdf, done.stage_one_s + done.stage_two_s, done.faults)
    scores.sort(key=lambda score: score.method != FULL)
    scores.append(_score(SIX_SIGMA, None, *_apply(_six_sigma, streams, settings), streams, shares))
    return Evaluation(
        streams=len(streams),
        windows=sum(len(windows.ends) for windows in streams.values()),
        faulty_windows=sum(int(windows.faulty.sum()) for windows in streams.values()),
        cpu_s=sum(float(windows.cpu_s.sum()) for windows in streams.values()),
        mrf=[FaultShare(*test, shares[test]) for test in sorted(shares, key=lambda t: -shares[t])],
        scores=scores,
        run=run,
    )


def _fault_shares(streams: Mapping[StreamKey, Windows]) -> dict[tuple[str, str], float]:
    faulty: Counter[tuple[str, str]] = Counter()
    total: Counter[tuple[str, str]] = Counter()
    for (_, product, test, _), windows in streams.items():
        faulty[product, test] += int(windows.faulty.sum())
        total[product, test] += len(windows.ends)
    return {test: count / total[test] for test, count in faulty.items() if count}


def _run_loop(reports: Reports, settings: Settings, diagnose: bool) -> _Pass:
    service, done = OfflineService(settings), _Pass()
    for source, report in reports:
        began = time.process_time()
        outcome = service.detect(source, report)
        detected = time.process_time()
        for test, position, count in _triggers(outcome) if outcome else []:
            done.triggers[source, report.product, test, position].append(count - 1)
        for alarm, case, finding, count in (
            service.diagnose(source, outcome) if outcome and diagnose else []
        ):
            about = case.subject if case else alarm
            if about and finding and about.position in finding.faulty_positions:
                done.confirmed[source, about.product, about.test, about.position].append(count - 1)
        done.stage_one_s += detected - began
        done.stage_two_s += time.process_time() - detected
    done.faults = service.faults
    return done


def _triggers(outcome: Outcome) -> list[tuple[str, str, int]]:
    """The test, position and count of each value that has a window for stage two, in order."""
    subjects = (case.subject for case in outcome.cases if case.windows)
    found = [(one.test, one.position, one.count) for one in subjects if not one.alarm]
    if alarms := outcome.listed:
        for slot, count in alarms.notes[["slot", "count"]].tolist():
            found.append(
                (alarms.heading.streams[slot].test, alarms.heading.streams[slot].position, count)
            )
    return sorted(found, key=lambda trigger: trigger[2])


def _spot(values: Floats, tuning: Tuning) -> list[int]:
    """The detector by itself: no limits, no running check, and no guard from stage two."""
    spot = Spot(**{name: getattr(tuning, name) for name in DETECTOR_SETTINGS})
    places: list[int] = np.flatnonzero(spot.run(values)).tolist()
    return places


def _six_sigma(values: Floats, tuning: Tuning) -> list[int]:
    """Part average testing: the calibration's median +- 6 x (its interquartile range / 1.35)."""
    with np.errstate(over="ignore", invalid="ignore"):
        low, median, high = np.quantile(values[: tuning.calibration_size], (0.25, 0.5, 0.75))
        reach = 6 * (high - low) / 1.35
        above = (values > median + reach) & (tuning.sides != "lower")
        below = (values < median - reach) & (tuning.sides != "upper")
    places: list[int] = np.flatnonzero(above | below).tolist()
    return places


def _apply(
    rule: Callable[[Floats, Tuning], list[int]],
    streams: Mapping[StreamKey, Windows],
    settings: Settings,
) -> tuple[Triggers, float]:
    began = time.process_time()
    found = {key: rule(w.values, settings.policy(key[2])) for key, w in streams.items()}
    return found, time.process_time() - began


def _score(
    method: str,
    risk: float | None,
    triggers: Triggers,
    stage_one_s: float,
    streams: Mapping[StreamKey, Windows],
    shares: Mapping[tuple[str, str], float],
) -> Score:
    started = np.concatenate([w.holding(triggers.get(key, ())) for key, w in streams.items()])
    faulty = np.concatenate([windows.faulty for windows in streams.values()])
    cpu_s = np.concatenate([windows.cpu_s for windows in streams.values()])
    sizes = [len(windows.ends) for windows in streams.values()]
    mrf = np.repeat([shares.get(key[1:3], 0.0) for key in streams], sizes)
    steps = np.repeat([windows.step for windows in streams.values()], sizes)

    def loss(costs: Floats) -> float | None:
        return float((stage_one_s + costs[started].sum()) / costs.sum()) if costs.any() else None

    def rdf(most_mrf: float) -> float | None:
        counted = started[faulty & (mrf <= most_mrf)]
        return float(counted.mean()) if len(counted) else None

    return Score(
        method,
        risk,
        rdf=rdf(1.0),
        rwi=float(started.mean()),
        loss=loss(cpu_s),
        loss_at_step_1=loss(cpu_s * steps),
        windows_investigated=int(started.sum()),
        faulty_windows_found=int((started & faulty).sum()),
        stage_one_cpu_s=stage_one_s,
        rdf_by_mrf={f"{bound:g}": rdf(bound) for bound in MRF_BOUNDS},
    )
