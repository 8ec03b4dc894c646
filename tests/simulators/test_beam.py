import numpy as np
from scipy.integrate import solve_ivp

from simulators.beam import Beam


def test_the_closed_form_solves_the_equation_of_motion():
    natural, eta, coupling = 2 * np.pi * 40, 0.05, 0.7
    beam = Beam(np.array([40.0]), np.array([eta]), np.array([coupling]), 0.0)
    beam.drive(0.0, 35, 2.0)
    beam.drive(0.11, 42, 1.0)
    beam.drive(0.3, 42, 0.0)

    def acceleration(t, position, velocity):
        turns = 35 * np.minimum(t, 0.11) + 42 * np.maximum(t - 0.11, 0)
        volts = np.select([t < 0.11, t < 0.3], [2.0, 1.0]) * np.sin(2 * np.pi * turns)
        return coupling * volts - eta * natural * velocity - natural**2 * position

    times = np.arange(0.0005, 0.4, 0.001)
    solved = solve_ivp(
        lambda t, y: [y[1], acceleration(t, *y)],
        (0, 0.4),
        [0, 0],
        "DOP853",
        times,
        atol=1e-13,
        rtol=1e-9,
    )
    np.testing.assert_allclose(beam.acceleration(times), acceleration(times, *solved.y), atol=1e-4)
