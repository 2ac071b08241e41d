"""Runs to an accuracy: the true error against the promise and against the estimate."""

import numpy as np
import pytest
from support import states
from support.known_problems import CONVERGED, EXACT, as_arguments, converged, random_problem

import gkdv
from gkdv.numerics.spectral import space

ACCURACIES = (1e-3, 1e-6, 1e-9)
PAPER = {"u0": "1.1*sin(x + pi)", "k": 5}
UNTUNED_SEEDS = range(5000, 5012)  # No constant of the solver was chosen with these.


def size_of(run):
    return space.norm(np.append(0, states(run)[0, 1:]), 1, 0)


def margins(problem, true_error, noise):
    """Checks each accuracy, and returns how far below it the error stays."""
    found = []
    for accuracy in ACCURACIES:
        run = gkdv.solve(**problem, boundary="periodic", accuracy=accuracy, saves=4)
        errors, size = true_error(run), size_of(run)
        assert run["t"].values == pytest.approx(np.linspace(0, problem["t_end"], 5), rel=1e-14)
        assert errors.max() <= accuracy * size
        assert run["error_estimate"].max() <= accuracy * size
        assert (errors <= 2 * run["error_estimate"].values + noise * size).all()
        found.append(accuracy * size / errors.max())
    return found


def exact_margins(known):
    def true_error(run):
        return gkdv.error(run, known["exact"], gamma=0).values

    return margins(as_arguments(known), true_error, 1e-13)


def converged_margins(problem, n, steps):
    truth = converged(problem, n, steps)
    return margins(
        problem, lambda run: space.norm(space.difference(states(run), truth), 1, 0), 1e-10
    )


@pytest.mark.parametrize("name", ["soliton k = 3", "two solitons", "Kawahara", "BBM", "Burgers"])
def test_exact_solutions(name):
    assert min(exact_margins(EXACT[name])) >= 1


@pytest.mark.parametrize("name", ["damped on a mean", "faint high mode", "fast free wave"])
def test_converged_solutions(name):
    assert min(converged_margins(*CONVERGED[name])) >= 1


@pytest.mark.slow
def test_every_known_problem_and_random_ones():
    found = [exact_margins(known) for known in EXACT.values()]
    cases = [*CONVERGED.values(), *map(random_problem, UNTUNED_SEEDS)]
    found += [converged_margins(*case) for case in cases]
    print(f"{len(found)} problems: median {np.median(found):.0f}, least {np.min(found):.1f}")
    assert len(found) >= 25
    # At order 6, this much more accuracy than was asked costs 2.4 times the steps. At the loosest
    # accuracy the margin says nothing of waste, since stability and not the error sets the steps.
    assert np.median(np.array(found)[:, 1:]) < 200


@pytest.mark.parametrize("gamma", [1, 2, 3])
def test_error_is_known_in_other_norms(gamma):
    known = EXACT["two solitons"]
    run = gkdv.solve(**as_arguments(known), accuracy=1e-8)
    estimate = space.norm(run["error_spectrum"].values, 40, gamma)[-1]
    assert estimate / 200 < gkdv.error(run, known["exact"], gamma=gamma)[-1] < 2 * estimate


def test_the_default_accuracy_and_what_the_run_holds():
    run = gkdv.solve(**PAPER, eps=1 / 40, t_end=0.7, save_times=[0, 0.1234])
    assert run.attrs["accuracy"] == 1e-6
    assert run["t"].values.tolist() == [0, 0.1234, 0.7]
    assert run["n"][0] <= run["n"][1] < run["n"][2] == run.attrs["n"] == run["x"].size
    assert run["tau"][2] < run["tau"][1] / 3
    np.testing.assert_allclose(
        space.norm(run["error_spectrum"].values, 1, 0), run["error_estimate"]
    )


@pytest.mark.parametrize("value", [0, 3, -1e40, 1e-300])
def test_a_constant_stays(value):
    run = gkdv.solve(u0=repr(value), k=3, eps=0.1, t_end=5)
    np.testing.assert_allclose(run["u"], value, rtol=1e-15)


def test_a_constant_decays_under_damping():
    run = gkdv.solve(u0="3", equation="u_t + u*u_x + u_xxx + u = 0", t_end=2)
    np.testing.assert_allclose(run["u"][-1], 3 * np.exp(-2), rtol=1e-14)


@pytest.mark.parametrize("size", [1e-40, 1e40])
def test_a_tiny_or_huge_soliton(size):
    problem = {"k": 2, "eps": np.sqrt(size), "domain": (-40, 40), "t_end": 5 / size}
    run = gkdv.solve(u0=f"{3 * size}*sech(x/2)^2", **problem, accuracy=1e-8)
    assert np.abs(run["u"][-1] / size - 3 / np.cosh((run["x"] - 5) / 2) ** 2).max() < 1e-8


def test_a_large_mean_only_carries_the_solution_along():
    problem = {"k": 2, "eps": 0.2, "t_end": 2 * np.pi / 4, "accuracy": 1e-7}
    carried, still = gkdv.solve(u0="4e5 + sin(x)", **problem), gkdv.solve(u0="sin(x)", **problem)
    apart = space.difference(states(carried), states(still))[:, 1:]
    assert np.abs(apart).max() < 1e-7
    assert carried.attrs["evaluations"] < 2 * still.attrs["evaluations"]


@pytest.mark.parametrize(
    ("u0", "mode", "size"),
    [
        ("sin(x) + 1e-4*cos(4096*x)", 4096, 5e-5),
        ("sin(x) + 1e-3*cos(65536*x)", 65536, 5e-4),
        ("sin(x) + exp(-(3000*(x - 0.123))^2)", 1000, np.exp(-1 / 36) / 6000 / np.sqrt(np.pi)),
    ],
)
def test_no_time_and_nothing_of_u0_is_missed(u0, mode, size):
    run = gkdv.solve(u0=u0, k=2, eps=0.1, t_end=0)
    assert run["t"].values.tolist() == [0]
    assert abs(states(run)[0, mode]) == pytest.approx(size, rel=1e-6)


def test_without_dispersion_it_follows_the_characteristics_almost_to_breaking():
    run = gkdv.solve(u0="sin(x)", k=2, eps=0, t_end=0.95, accuracy=1e-9)
    x, u = run["x"].values, run["u"].values[-1]
    assert np.abs(u - np.sin(x - 0.95 * u)).max() < 1e-8


def test_a_run_goes_on_from_another():
    problem = {"k": 2, "eps": 0.1, "accuracy": 1e-9}
    second_half = gkdv.solve(u0=gkdv.solve(u0="sin(x)", t_end=1, **problem), t_end=1, **problem)
    whole = gkdv.solve(u0="sin(x)", t_end=2, **problem)
    assert np.abs(space.difference(states(second_half)[-1], states(whole)[-1])).max() < 1e-8


def test_coarse_samples_are_warned_of():
    samples = np.exp(np.cos(np.linspace(-np.pi, np.pi, 8, endpoint=False)))
    with pytest.warns(gkdv.AccuracyWarning) as caught:
        gkdv.solve(u0=samples, k=2, eps=0.3, t_end=0.1)
    assert any("too coarse" in str(each.message) for each in caught)


@pytest.mark.slow
@pytest.mark.parametrize(("eps", "height", "digits"), [(1 / 80, 2.122, 3), (1 / 160, 2.33, 2)])
def test_height_of_the_papers_shock(eps, height, digits):
    run = gkdv.solve(**PAPER, eps=eps, t_end=0.9, accuracy=1e-5)
    found = np.abs(space.evaluate(states(run)[-1], 2**18)).max()
    assert found == pytest.approx(height, abs=10.0**-digits)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"accuracy": 1e-6, "n": 64}, "accuracy: it replaces n, tau and scheme"),
        ({"accuracy": 1e-6, "scheme": "cn"}, "leave out either it or scheme"),
        ({"n": 64}, "tau: it is needed with n"),
        ({"scheme": "etdrk4"}, "n: it is needed with scheme"),
        ({"tolerance": 1e-8}, "tolerance: .* give `accuracy`"),
        ({"accuracy": 0}, "accuracy: must be above 0"),
        ({"accuracy": 8}, "accuracy: is a relative error"),
    ],
)
def test_arguments_that_do_not_fit_together(given, message):
    with pytest.raises(ValueError, match=message):
        gkdv.solve(u0="sin(x)", k=2, eps=0.1, t_end=1, **given)
