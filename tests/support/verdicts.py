"""Solves a case to its accuracy, and holds the result against an independent solution."""

from typing import NamedTuple

import numpy as np

import gkdv
from gkdv.runs.execution import execute_accurately
from gkdv.runs.specs.request import parse_request
from support import states, stiff
from support.integrating_factor import distances, true_solution

TRUTH_SHARE = 1e-3  # Of the accuracy, to which the truth is computed,
TRUTH_FLOOR = 1e-11  # as far as its round-off allows.
UNCONVERGED = 1e-2  # A truth that is less sure than this, relatively, counts as none.


class Verdict(NamedTuple):
    """All errors are relative, and the largest over the saved times that the run reached."""

    run: object
    error: float
    doubt: float  # How far the truth itself may be off.
    error_over_estimate: float

    @property
    def is_completed(self):
        return self.run.attrs["status"] == "completed"


def attempt(**arguments):
    """The run, also if it failed."""
    try:
        return gkdv.solve(**{"boundary": "periodic"} | arguments)
    except gkdv.RunFailed as failure:
        return failure.run


def solved(**arguments):
    """Returns the solver at its end."""
    arguments.pop("saves", None)
    solver = execute_accurately.start(parse_request(**arguments))
    solver.run()
    return solver


def on_repeated_period(truth, repeats):
    spread = np.zeros((len(truth), repeats * (truth.shape[1] - 1) + 1), complex)
    spread[:, ::repeats] = truth
    return spread


def judge(case, **changed):
    """Asserts what every run promises, whether it completed or not."""
    run, size = attempt(**case.arguments | changed), case.size
    tolerance = max(TRUTH_FLOOR, TRUTH_SHARE * case.accuracy) * size
    truth, doubt = stiff.true_solution(case) if case.is_stiff else true_solution(case, tolerance)
    truth = on_repeated_period(truth, case.repeats)
    reached = np.s_[: np.isin(run["t"], run.attrs["save_times"]).sum()]
    errors, doubt = distances(states(run)[reached], truth[reached]), doubt[reached]
    # Two poor truths can be closer to each other than to the solution, so they judge nothing.
    doubt = np.where(doubt > UNCONVERGED * size, np.inf, doubt)
    ratios = (errors - doubt - 1e-14 * size) / run["error_estimate"].values[reached]
    verdict = Verdict(run, errors.max() / size, doubt.max() / size, ratios[1:].max(initial=0))
    assert ratios.max() <= 2, verdict[1:]
    if verdict.is_completed:
        assert verdict.error <= case.accuracy + verdict.doubt, verdict[1:]
    return verdict
