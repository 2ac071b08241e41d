"""Runs the policy for one problem, from its start or from a checkpoint, to a result."""

import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gkdv.numerics.adaptive import checkpoint, progress, result, sizes
from gkdv.numerics.adaptive.failure import shock
from gkdv.numerics.adaptive.obstacle import Obstacle
from gkdv.numerics.adaptive.passes.target import Target
from gkdv.numerics.adaptive.policy import Policy
from gkdv.numerics.adaptive.setup.problem import ScaledProblem
from gkdv.numerics.adaptive.windows.window_stepper import WindowStepper


class Solver:
    """It has no policy if no saved time after 0 lies before a shock, or no step can be trusted.

    Its result is then u0.
    """

    def __init__(
        self,
        problem: ScaledProblem,
        times: Sequence[float],
        accuracy: float,
        largest_n: int,
        max_work: float = sizes.MAX_WORK,
    ) -> None:
        self.problem, self._times, self.accuracy = problem, times, accuracy
        self.seconds = 0.0
        self.policy: Policy | None = None
        self.result: result.Result | None = None
        wanted = Target(accuracy, work_limit=max_work)
        with np.errstate(all="ignore"):
            breaking = shock.breaking(problem.model, problem.state, problem.length, times[-1])
            self.shock = breaking.time
            smooth = [t for t in times if 0 < t < breaking.time and not breaking.has_jump]
            self.stepper = WindowStepper(problem, max(smooth, default=0.0), largest_n)
            if obstacle := problem.obstacle:
                self.result = result.without_steps(self.stepper, wanted, times, obstacle)
            elif smooth:
                self.policy = Policy(self.stepper, wanted, smooth)
            else:
                is_jump = breaking.has_jump and breaking.time
                obstacle = Obstacle.ROUGH if is_jump else Obstacle.ROUND_OFF
                self.result = result.without_steps(self.stepper, wanted, times, obstacle)

    @property
    def progress(self) -> tuple[float, str]:
        return progress.progress(self.policy) if self.policy else (1.0, "t = 0")

    def run(self, on_progress: "Callable[[Solver], None]" = lambda _: None) -> None:
        """Works until `result` is set."""
        if (policy := self.policy) is None:
            return
        stepper = self.stepper
        stepper.on_chunk = lambda: on_progress(self)
        with np.errstate(all="ignore"):
            while policy.verdict is None:
                # A checkpoint inside a window goes back to its start, and so do these counts.
                self._counts = (
                    stepper.evaluations,
                    stepper.work,
                    stepper.is_lean,
                    stepper.growing_mode,
                )
                on_progress(self)
                began = time.process_time()
                policy.go_on()
                self.seconds += time.process_time() - began
            self.result = result.from_verdict(policy, self._times, self.accuracy)
        # Without this cycle, the grids' memory is free for the next run as soon as we are.
        stepper.on_chunk = lambda: None

    def state_dict(self) -> dict[str, Any]:
        """Returns all that is needed to go on bit for bit, from the start of the current window."""
        assert self.policy is not None
        return {"policy": checkpoint.packed(self.policy, self._counts), "seconds": self.seconds}

    def load_state_dict(self, stored: dict[str, Any]) -> None:
        assert self.policy is not None
        self.seconds = float(stored["seconds"])
        with np.errstate(all="ignore"):
            checkpoint.restore(self.policy, stored["policy"])
