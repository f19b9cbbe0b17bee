"""The SPOT on a monitor's path: where its threshold goes, and whether slow damage escapes it."""

import numpy as np

from benchmarks.figures import figure, heading
from tailwatch.signals.monitor import DAMAGE_ALARMS, DAMAGE_CAPTURES
from tailwatch.signals.spectral_mask import SpectralMask
from tailwatch.signals.streaming_tail import StreamingTail

START = np.log(1000)


def rates(scores):
    """The alarm rates over the second half, with the streaming threshold and the frozen one."""
    tail, over = StreamingTail(1e-3), []
    for score in scores.tolist():
        over.append(score > START * tail.factor(START))
        tail.take(score, over[-1], START)
    half = len(scores) // 2
    return np.mean(over[half:]), np.mean(scores[half:] > START)


def wrong_baselines(rng):
    heading("Simulated scores whose baseline misjudged their scale: 20 paths x 4,000, risk 1e-3")
    for scale in 0.7, 1.0, 1.5:
        found = np.mean([rates(rng.exponential(scale, 4000)) for _ in range(20)], axis=0) / 1e-3
        figure(f"scale {scale}: false-alarm rate / risk", found[0], at_most=3)
        figure("  the same with the threshold frozen", found[1])


def slow_damage(rng):
    heading("Simulated line that grows over 2,000 captures to the smallest size stated, 4 machines")
    for _ in range(4):
        baseline, line = rng.normal(size=(25, 512)), np.sin(2 * np.pi * 100 * np.arange(512) / 512)
        pair = [SpectralMask(tail=tail).fit(baseline) for tail in ("streaming", "frozen")]
        size = np.sqrt(6 / 512 * 10 ** (pair[0].smallest_change.size / 10))
        captures = rng.normal(size=(2000, 512)) + np.linspace(0, size, 2000)[:, None] * line
        for monitor in pair:
            over = []
            while len(over) < 2000 and sum(over[-DAMAGE_CAPTURES:]) < DAMAGE_ALARMS:
                over.append(monitor.step(captures[len(over)]).alarm)
            figure(f"a fault opens at capture, {monitor.tail}", len(over), at_most=1999)


def main():
    rng = np.random.default_rng(0)
    wrong_baselines(rng)
    slow_damage(rng)


if __name__ == "__main__":
    main()
