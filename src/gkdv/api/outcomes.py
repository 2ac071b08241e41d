"""Defines the warning and the exception of a call."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import xarray as xr


class AccuracyWarning(UserWarning):
    """A result may be less accurate than it seems.

    u0 is not periodic or has inherited too large an error, n is too small for u0 or for the
    solution, an invariant drifts, or a pulse has come round a period that nobody asked for.
    """


class RunFailed(RuntimeError):
    """The scheme failed, the solution blew up or broke, or the accuracy is out of reach.

    `run` is the dataset of the save times that were reached. Its attrs `status` and `reason`
    say what happened.
    """

    def __init__(self, message: str, run: xr.Dataset) -> None:
        super().__init__(message)
        self.run = run

    def __reduce__(self) -> tuple[type, tuple[str, xr.Dataset]]:
        return type(self), (str(self), self.run)  # So that it can leave a worker process.
