"""No run to an accuracy does much more work than a harder one. Work is counted, and not timed."""

from itertools import combinations

import numpy as np
import pytest
from support.verdicts import solved

from gkdv.numerics.stepping.adams import PAST, adams_rows

KDV = "u_t + 6*u*u_x + eps^2*u_xxx = 0"
TROUGH = {"equation": KDV, "u0": "-sech(x)^2", "domain": (-10, 10), "t_end": 0.4}
SHORT_TROUGH = {"equation": KDV, "u0": "-cos(x/2)^8", "t_end": 0.4}
PAPER = {"u0": "1.1*sin(x + pi)", "k": 5, "t_end": 0.7}


def work(problem, eps, accuracy):
    """The evaluations of a run that meets its accuracy, plain and weighted by their grids."""
    solver = solved(**problem, eps=eps, accuracy=accuracy, boundary="periodic")
    assert solver.result.snapshots[-1].estimate.error <= accuracy
    return np.array([solver.stepper.evaluations, solver.stepper.work])


@pytest.mark.parametrize(
    ("problem", "eps", "accuracies"),
    [
        (PAPER, 1 / 80, (1e-5, 1e-6, 1e-7)),
        ({"u0": "sin(x)", "k": 2, "t_end": 1.6}, 0.014, (1e-5, 1e-6, 1e-7)),
        (TROUGH, 0.028, (1e-6, 1e-7, 1e-8)),
        pytest.param(SHORT_TROUGH, 0.005, (1e-2, 1e-4, 1e-5, 1e-6), marks=pytest.mark.slow),
    ],
)
def test_a_looser_accuracy_is_hardly_dearer(problem, eps, accuracies):
    for loose, tight in combinations([work(problem, eps, each) for each in accuracies], 2):
        assert np.all(loose <= 1.25 * tight)


@pytest.mark.parametrize(
    ("eps", "accuracy"),
    [((0.04, 0.034), 1e-8), pytest.param((0.014, 0.011), 1e-8, marks=pytest.mark.slow)],
)
def test_a_larger_eps_is_hardly_dearer(eps, accuracy):
    larger, smaller = (work(TROUGH, each, accuracy) for each in eps)
    assert np.all(larger <= 1.5 * smaller)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("problem", "eps", "accuracy"),
    [
        (TROUGH | {"t_end": 0.24}, (1e-3, 3e-4), 1e-4),
        ({"u0": "sin(x)", "k": 2, "t_end": 1.1}, (8e-4, 4e-4), 1e-6),
    ],
)
def test_the_moment_of_breaking_is_no_cliff_at_a_very_small_eps(problem, eps, accuracy):
    """Both the modes and the steps go as 1 / eps."""
    larger, smaller = (work(problem, each, accuracy)[1] * each**2 for each in eps)
    assert smaller <= 1.5 * larger


@pytest.mark.parametrize("top", [1, 2.9, 3.3, 8])
def test_the_adams_pair_amplifies_no_mode_of_a_trough_at_its_longest_step(top):
    """With frozen coefficients, a step multiplies a mode's last values by a companion matrix."""
    xi, (low, high), frame = np.linspace(0.1, top, 60), (-5.4, 0.6), -4.2
    tau = 0.75 / -low / min(top, 2 * np.sqrt(-low))
    rows, turns = np.zeros((PAST + 3, xi.size), complex), (-tau * low * xi, -tau * high * xi)
    adams_rows(1j * tau * (xi**3 + frame * xi), np.ones(xi.size, complex), rows, turns)
    growth, *weights, correction, moved = rows[..., None]
    for speed in np.linspace(low, high, 7):
        term = -1j * tau * speed * xi[:, None] - moved
        predicted = term * np.hstack(weights) + (1 + growth) * np.eye(PAST)[0]
        step = np.tile(np.eye(PAST, k=-1, dtype=complex), (xi.size, 1, 1))
        step[:, 0] = predicted + correction * term * (predicted - [5, -10, 10, -5, 1])
        assert np.abs(np.linalg.eigvals(step)).max() < 1.003
