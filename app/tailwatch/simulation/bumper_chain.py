"""A simulated rig: eight masses on a rod, joined by springs, with a bumper as the damage.

Masses and springs are those of Worden, Allen, Sohn and Farrar (2002), section 3.2. They give no
damping, force, noise or bumper stiffness, so those are ours.
"""

import numpy as np
from scipy import signal

from tailwatch.arrays import Floats
from tailwatch.compiled import compiled

SAMPLE_RATE = 512.0
LEVELS_V = (3.0, 4.0, 5.0, 6.0, 7.0)
# The paper's bumpers are between masses 1-2, 5-6 and 7-8. Here masses count from 0.
BUMPERS = (0, 4, 6)

_MASSES_KG = np.array([0.5593] + [0.4194] * 7)
_SPRING_N_PER_M = 56_700.0
_DAMPER_NS_PER_M = 3.0
_FRICTION_N = 0.15
_SLIP_M_PER_S = 2e-3
_SHAKER_N_PER_V = 4.0
_STEPS_PER_SAMPLE = 16
_SETTLING_SAMPLES = 512


def record(
    random: np.random.Generator,
    level_v: float,
    bumper: int | None = None,
    *,
    samples: int = 4096,
    clearance_m: float = 2e-4,
    bumper_stiffness: float = 3.0,
    noise_m_per_s2: float = 0.2,
) -> Floats:
    """Accelerations, samples x 8, while a shaker drives mass 0 with random force.

    `bumper` = i makes masses i and i + 1 meet when they close by `clearance_m`; its stiffness is
    a multiple of a spring's. Dry friction and the sensors' noise do not grow with `level_v`, so
    records at two levels differ by more than a factor.
    """
    contacts = np.zeros(len(_MASSES_KG) - 1)
    if bumper is not None:
        if not 0 <= bumper < len(contacts):
            raise ValueError(f"bumper: expected 0 to {len(contacts) - 1} or None, got {bumper}")
        contacts[bumper] = bumper_stiffness * _SPRING_N_PER_M
    drive = _SHAKER_N_PER_V * level_v * random.standard_normal(samples + _SETTLING_SAMPLES)
    force = signal.resample_poly(drive, _STEPS_PER_SAMPLE, 1)
    accelerations = _integrate(force, contacts, clearance_m)[_SETTLING_SAMPLES:]
    return accelerations + noise_m_per_s2 * random.standard_normal(accelerations.shape)


@compiled
def _integrate(force: Floats, contacts: Floats, clearance_m: float) -> Floats:
    """Semi-implicit Euler, which neither adds energy to an oscillator nor drains it."""
    step_s = 1.0 / (SAMPLE_RATE * _STEPS_PER_SAMPLE)
    masses = len(_MASSES_KG)
    position, speed, load = np.zeros(masses), np.zeros(masses), np.zeros(masses)
    accelerations = np.zeros((len(force) // _STEPS_PER_SAMPLE, masses))
    for step in range(len(force)):
        for i in range(masses):
            load[i] = -_FRICTION_N * speed[i] / (abs(speed[i]) + _SLIP_M_PER_S)
        load[0] += force[step]
        for i in range(masses - 1):
            closing = position[i] - position[i + 1]
            push = _SPRING_N_PER_M * closing + _DAMPER_NS_PER_M * (speed[i] - speed[i + 1])
            push += contacts[i] * max(closing - clearance_m, 0.0)
            load[i] -= push
            load[i + 1] += push
        for i in range(masses):
            speed[i] += step_s * load[i] / _MASSES_KG[i]
            position[i] += step_s * speed[i]
            accelerations[step // _STEPS_PER_SAMPLE, i] = load[i] / _MASSES_KG[i]
    return accelerations
