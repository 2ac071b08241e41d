"""All that a policy needs to go on bit for bit, as one array of bytes."""

import io
import pickle
from typing import Any

import numpy as np

from gkdv.numerics.adaptive.policy import Policy
from gkdv.numerics.adaptive.waves.outlook import Outlook

# The count of evaluations, the work, whether grids are lean, and the last mode that grows.
Counts = tuple[int, float, bool, float]

# What pickle calls to rebuild NumPy's arrays and numbers.
_OF_NUMPY = {"dtype", "ndarray", "scalar", "_frombuffer", "_reconstruct"}


class _OwnClassesOnly(pickle.Unpickler):
    """Builds arrays and the solver's classes, so a file from elsewhere cannot run other code."""

    def find_class(self, module: str, name: str) -> Any:
        if module.partition(".")[0] == "numpy" and name in _OF_NUMPY:
            return super().find_class(module, name)
        if module.startswith(f"{__package__}.") and name.isidentifier():
            found = super().find_class(module, name)
            if isinstance(found, type) and found.__module__ == module != __name__:
                return found
        raise pickle.UnpicklingError(f"{module}.{name} has no place in a checkpoint")


def packed(policy: Policy, counts: Counts) -> np.ndarray:
    plan = policy.target, policy.tolerances, policy.attempt, policy.lessons
    return np.frombuffer(pickle.dumps((plan, policy.outlook.strong_waves, counts)), np.uint8)


def restore(policy: Policy, stored: np.ndarray) -> None:
    plan, strong_waves, counts = _OwnClassesOnly(io.BytesIO(stored.tobytes())).load()
    policy.target, policy.tolerances, policy.attempt, policy.lessons = plan
    stepper = policy.stepper
    policy.outlook = Outlook(stepper, policy.target.goal, policy.outlook.times)
    policy.outlook.strong_waves = strong_waves
    stepper.evaluations, stepper.work, stepper.is_lean, stepper.growing_mode = counts
