"""The spectral mask on a simulated machine, and on real bearings where their data is present."""

import time

import numpy as np

from benchmarks.figures import figure, heading
from benchmarks.structures import PAPER, alarms, arrays, cut, independent, trial
from tailwatch.signals.mask_law import log_periodogram
from tailwatch.signals.spectral_mask import SpectralMask
from tailwatch.simulation.machine import vibration
from tailwatch.tails import gpd

VARIANTS = ("field", "paper")


def spectra(captures):
    return log_periodogram((captures - captures.mean(axis=1, keepdims=True)).T.astype(float)).T


def split_fit(captures, mask_size):
    """The paper's recipe: a mask from some captures, and a GPD of the others' raw excesses."""
    logs = spectra(captures)
    mask = logs[:mask_size].max(axis=0)
    excesses = logs[mask_size:] - mask
    return mask, np.mean(excesses > 0) * len(mask), gpd.fit(excesses[excesses > 0])


def cwru():
    heading("CWRU bearing (real): 4,096 samples, 25 to learn from, risk 1e-3")
    healthy, faulty = (cut(arrays("cwru.npz")[name], 4096) for name in ("healthy", "inner_race"))
    monitor = SpectralMask(sample_rate=48_000).fit(healthy[:25])
    figure("inner-race captures that alarm, of 59", alarms(monitor, faulty), at_least=59)
    figure("healthy captures that alarm, of 34", alarms(monitor, healthy[25:]), at_most=1)
    figure("threshold", monitor.threshold)
    figure("highest healthy score", max(v.score for v in monitor.run(healthy[25:])))
    figure("lowest inner-race score", min(v.score for v in monitor.run(faulty)))
    figure("area under the ROC curve", monitor.error_curves(healthy[25:], faulty).area)


def ims():
    heading("IMS test 1 (real, healthy): 20,480 samples, 25 to learn from, risk 1e-3")
    snapshots = arrays("ims-test1-healthy.npz")["snapshots"]
    monitor = SpectralMask(sample_rate=20_000).fit(snapshots[:25])
    figure("captures that alarm, of 25", alarms(monitor, snapshots[25:]), at_most=1)
    figure("threshold", monitor.threshold)
    for mask_size in 5, 12:
        shape, scale = split_fit(snapshots[:25, :8192], mask_size)[2]
        figure(f"GPD of raw excesses, 8,192 samples, mask of {mask_size}: shape", shape)
        figure(f"GPD of raw excesses, 8,192 samples, mask of {mask_size}: scale", scale)


def loads():
    records = {name: cut(record, 2048) for name, record in arrays("cwru-loads.npz").items()}
    for variant in VARIANTS:
        heading(f"CWRU's three bearings at four loads (real), {variant}: 2,048 samples")
        false, louder, quieter, count = 0, [], [], 0
        for name, own in records.items():
            monitor = SpectralMask(sample_rate=12_000, variant=variant).fit(own[:25])
            false, count = false + alarms(monitor, own[25:]), count + len(own) - 25
            for other, theirs in records.items():
                if other != name and other[-1] == name[-1]:
                    group = louder if theirs.std() > own.std() else quieter
                    group += [verdict.alarm for verdict in monitor.run(theirs[:10])]
        most = 4 if variant == "field" else None
        figure(f"unchanged captures that alarm, of {count}", false, at_most=most)
        figure(
            f"a louder bearing at the same load found, of {len(louder)}", sum(louder), at_least=120
        )
        figure(f"a quieter bearing at the same load found, of {len(quieter)}", sum(quieter))


def faint_faults():
    heading("CWRU (real): a share of the inner-race record added to the healthy one, 34 captures")
    healthy, faulty = (cut(arrays("cwru.npz")[name], 4096) for name in ("healthy", "inner_race"))
    for variant in VARIANTS:
        monitor = SpectralMask(variant=variant).fit(healthy[:25])
        for share in 0.02, 0.03, 0.04, 0.06:
            figure(
                f"{variant}: {share:.0%} found", alarms(monitor, healthy[25:] + share * faulty[25:])
            )


def speeds(rng, gearbox):
    def captures(count, **fault):
        return [gearbox(rng, rng.uniform(-0.03, 0.03), **fault) for _ in range(count)]

    baselines, healthy = [captures(25) for _ in range(4)], captures(500)
    faults = {"a new line": captures(50, line=0.1), "grown sidebands": captures(50, sidebands=5)}
    heading("Independent simulated gearbox over +-3% of speed, field")
    trial(SpectralMask, baselines, healthy, faults, dict.fromkeys(faults, 95))


def false_alarms(rng):
    heading("Paper, simulated: 40 baselines of 25, each with 1,000 healthy captures, risk 1e-3")
    ours = papers = 0
    for _ in range(40):
        captures = np.array([vibration(rng, 2048) for _ in range(1025)])
        ours += alarms(SpectralMask(**PAPER).fit(captures[:25]), captures[25:])
        mask, per_capture, fit = split_fit(captures[:25], 12)
        threshold = gpd.quantile(1e-3 / per_capture, *fit)
        papers += np.sum((spectra(captures[25:]) - mask).max(axis=1) > threshold)
    figure("false-alarm rate / risk", ours / 40, at_least=1 / 3, at_most=3)
    figure("the same with a GPD of the raw excesses over a mask of 12", papers / 40)


def light_wear(rng):
    heading("Paper, simulated: ROC of 200 healthy and 200 worn captures")
    monitor = SpectralMask(**PAPER).fit(vibration(rng) for _ in range(25))
    healthy = [vibration(rng) for _ in range(200)]
    for wear in 0.03, 0.05, 0.1:
        curves = monitor.error_curves(healthy, (vibration(rng, wear=wear) for _ in range(200)))
        figure(f"ringing of {wear} g: area under the curve", curves.area)
        figure(f"ringing of {wear} g: threshold where the errors are equal", curves.equal_error[0])
        figure(f"ringing of {wear} g: that error rate", curves.equal_error[1])
    start = time.perf_counter()
    monitor.run(healthy)
    figure("time to score 4,096 samples", (time.perf_counter() - start) / 200 * 1e3, "ms")


def main():
    rng = np.random.default_rng(0)
    if outside := independent():
        cwru()
        ims()
        loads()
        faint_faults()
        speeds(np.random.default_rng(0), outside.gearbox)
    false_alarms(rng)
    light_wear(rng)


if __name__ == "__main__":
    main()
