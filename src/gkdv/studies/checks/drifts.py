"""How far a conserved quantity drifts, and whether round-off explains that.

A quantity is one of the equation's invariants, or one of a scheme's own diagnostics.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from gkdv.numerics.equation.model import INVARIANTS
from gkdv.studies.checks.checks import Check, judge

if TYPE_CHECKING:
    import xarray as xr

# The relative drift that round-off explains in a short run.
MAX_MASS_DRIFT, MAX_DRIFT = 1e-14, 1e-11
DRIFT_PER_STEP = 1e-16  # The round-off that each step may add, once there are many.
CANCELLED = 1e-13  # A diagnostic below this share of the invariants' terms is 0 but for round-off.
# The study's dataset uses these names, and those with these endings, for itself.
_TAKEN = (
    *("scheme", "eps", "label", "claimed_order", "space_order", "is_builtin", "conserves"),
    *("status", "failed_at", "energy_only_steps", "steps", "tolerance", "color_slot"),
    "tau_formula",
)
_TAKEN_ENDINGS = ("_terms", "_drift_slope")


def variable_of(name: str) -> str:
    """Returns the name under which the study's dataset holds a quantity."""
    return f"{name}_of_scheme" if name in _TAKEN or name.endswith(_TAKEN_ENDINGS) else name


def words(name: str) -> str:
    return name.replace("_", " ").replace("hamiltonian", "Hamiltonian")


def diagnostics_in(data: xr.Dataset) -> list[str]:
    """Returns the diagnostics that have a value somewhere in this part of the dataset."""
    return [name for name in data.attrs.get("diagnostics", "").split() if data[name].count()]


def claims(data: xr.Dataset) -> list[str]:
    """Returns what these schemes claim to conserve, less invariants that the equation lacks."""
    lacking = set(INVARIANTS) - set(data.attrs["invariants"].split())
    names = (name for each in data["conserves"].values.flat for name in each.split())
    return [variable_of(name) for name in dict.fromkeys(names) if name not in lacking]


def start(data: xr.Dataset, name: str) -> xr.DataArray:
    """Returns the first value that exists. A multistep scheme may have none at t = 0."""
    return data[name].isel(t=data[name].notnull().argmax("t")).drop_vars("t")


def drift(data: xr.Dataset, name: str) -> xr.DataArray:
    return abs(data[name] - start(data, name))


def _largest_terms(data: xr.Dataset) -> xr.DataArray:
    return data[[f"{each}_terms" for each in INVARIANTS]].to_dataarray().max("variable")


def scale(data: xr.Dataset, name: str) -> xr.DataArray:
    """Returns the size of a quantity's terms, which stays meaningful where they cancel.

    Those of a diagnostic are unknown, so the invariants' stand in if it starts at 0.
    """
    size = abs(start(data, name)).fillna(0)
    if name in INVARIANTS:
        size = size.clip(min=data[f"{name}_terms"])
    else:
        size = size.where(size > CANCELLED * _largest_terms(data), _largest_terms(data))
    return size.clip(min=np.finfo(float).tiny)


def round_off(data: xr.Dataset, name: str) -> float:
    """Returns the relative drift that round-off explains."""
    least = MAX_MASS_DRIFT if name == "mass" else MAX_DRIFT
    return max(least, data["steps"].max().item() * DRIFT_PER_STEP)


def trusted_drift(data: xr.Dataset, name: str) -> xr.DataArray:
    """Returns the drift, with NaN where it is round-off or the run has blown up."""
    relative = (found := drift(data, name)) / scale(data, name)
    return found.where((relative > round_off(data, name)) & (relative < 1))


def _by_stopping(own: xr.Dataset, name: str) -> float:
    """Returns the relative drift that the tolerance of an iteration may add."""
    size = float((start(own, "energy") / np.ptp(own.attrs["domain"])).min()) ** 0.5
    steps = own["steps"].max().item()
    return 2 * steps * own["tolerance"].item() / size if size and name != "mass" else 0


def check(own: xr.Dataset, name: str) -> Check:
    """Checks that one scheme conserves this quantity."""
    most, notes = round_off(own, name), []
    largest = (drift(own, name) / scale(own, name)).max("t").where(own[name].count("t") > 1)
    margin: float | xr.DataArray = _by_stopping(own, name)
    if failed := int(own["failed_at"].isel(t=0).count()):
        notes.append(f"{failed} of its runs fail, and count until then.")
    if name not in INVARIANTS:
        # Its terms may be as large as those of the invariants, and so may their round-off.
        margin = most * _largest_terms(own) / scale(own, name)
        has_begun = own[name].notnull().cumsum("t") > 0
        has_gap = (has_begun & own[name].isnull() & (own["status"] == "completed")).any("t")
        largest = largest.where(~has_gap | (largest > most))
        if has_gap.any() or not has_begun.any():
            notes.append("Its diagnostics do not give it a value at every time.")
        if not {"energy", "hamiltonian"} & set(own.attrs["invariants"].split()):
            notes.append("This equation keeps neither the energy nor the Hamiltonian.")
            margin = math.inf
    if name == "hamiltonian" and (steps := int(own["energy_only_steps"].max())):
        notes.append(f"In up to {steps} steps of a run it could keep the energy alone.")
        margin = math.inf
    if own.attrs.get("is_aliased") and name in INVARIANTS:
        notes.append("A term is no polynomial in u, so too small an n makes it drift as well.")
        margin = math.inf
    return judge(
        f"{name}_{own['scheme'].item()}",
        f"{own['label'].item()} conserves the {words(name)}.",
        "largest relative drift",
        largest,
        highest=most,
        margins=margin,
        note=" ".join(notes),
    )
