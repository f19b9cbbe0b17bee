import numpy as np
import pytest
from scipy.signal import cont2discrete, dlsim, hilbert

from tailwatch.simulation import chain, machine
from tailwatch.simulation.plate import Plate


def test_the_chain_moves_as_its_state_space_model_does():
    frequencies, shapes = chain.modes(0.1)
    stiffness = shapes * frequencies**2 @ shapes.T
    assert (stiffness * chain.MASS)[0, :3] == pytest.approx([280, -180, 0], abs=1e-9)
    forces = -np.hstack([stiffness, shapes * 0.06 * frequencies @ shapes.T])
    a, b = np.vstack([np.eye(6, 12, 6), forces]), np.eye(12, 6, -6) / chain.MASS
    model = cont2discrete((a, b, forces[::2], b[6::2]), 1 / 50)
    inputs = np.random.default_rng(0).normal(size=(6, 1000 + chain.SETTLING))
    expected = dlsim(model, inputs.T)[1][chain.SETTLING :]
    found = chain.record(np.random.default_rng(0), 1000, 0.1, random_forces=False)
    assert (found - expected).std(axis=0) / expected.std(axis=0) == pytest.approx([0.05] * 3, 0.1)


def test_a_burst_crosses_the_plate_at_5200_metres_a_second():
    plate = Plate(noise=0)
    capture = plate.captures(np.random.default_rng(1), "8-11", 1)[0]
    arrival, departure = np.abs(hilbert(capture, axis=0)).argmax(axis=0)
    distance = np.linalg.norm(plate.positions[7] - plate.positions[10])
    assert arrival - departure == pytest.approx(distance / 5200 * 1e6, abs=1.5)
    assert len(plate.paths) == 870


def test_a_worn_bearing_rings_at_the_rate_of_its_strikes():
    envelope = np.abs(hilbert(machine.vibration(np.random.default_rng(2), 20_000, wear=2.0)))
    assert np.abs(np.fft.rfft(envelope - envelope.mean())).argmax() == 236
