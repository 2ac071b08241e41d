"""Advises a user who chose no boundary, where the whole line may have been meant."""

import numpy as np

from gkdv.inputs.boundary_warnings import BOUNDARY_CHOICES
from gkdv.numerics.analysis import wrapping
from gkdv.runs.execution.execute import INACCURATE
from gkdv.runs.files.store import Record, make_record
from gkdv.runs.specs.task import Task

COME_ROUND = "u starts flat at the ends of the domain"  # The warning begins with these words.
ERROR_MARGIN = 10  # The error at a point may be this many times the norm that a run estimates.
ROUND_OFF = 1e-12  # A change below this share of u may be the sum of its round-off.


def advised(task: Task, run: Record) -> Record:
    """Returns the run with the advice among its warnings, and as its reason if a step failed."""
    if task.problem.boundary or "u" not in run.variables:
        return run
    attrs, lines = dict(run.attrs), run.attrs["warnings"].splitlines()
    if step := task.problem.step_advice:  # The problem's own warnings already hold it.
        if attrs["status"] == "inaccurate":
            attrs["reason"] = step
            attrs.pop("reachable_accuracy", None)
    elif run.completed and (t := _time_of_arrival(task, run)):
        lines.append(
            f"{COME_ROUND}, but by t = {t:g} its waves have reached them and come round, "
            f"unlike on the whole line; {BOUNDARY_CHOICES}"
        )
    else:
        return run
    return make_record(task, run.variables, attrs | {"warnings": "\n".join(lines)})


def _time_of_arrival(task: Task, run: Record) -> float | None:
    is_saved = task.u0.waves and run["t"][0] == 0  # That spares finding the waves again.
    u0 = run["u"][0] if is_saved else task.u0.sample(run["x"].size)
    if task.model.manufactured or not wrapping.is_a_pulse(u0) or task.u0.repeats:
        return None
    share = run.attrs.get("accuracy") or INACCURATE + ERROR_MARGIN * run["spectral_tail"]
    estimate = run["error_estimate"] if "error_estimate" in run.variables else 0 * run["t"]
    height = max(np.ptp(u0), np.ptp(run["u"], axis=1).max() if task.model.is_general else 0)
    if not height > ROUND_OFF * np.abs(u0).max():
        return None
    visible = np.fmax(share * height + ROUND_OFF * np.abs(u0).max(), ERROR_MARGIN * estimate)
    return wrapping.time_of_arrival(task.model, task.u0.length, u0, run["t"], run["u"], visible)
