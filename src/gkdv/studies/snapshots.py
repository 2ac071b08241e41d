"""Figure 1: the reference solution at several times."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from gkdv.numerics import resolution, space
from gkdv.studies.planning import fields
from gkdv.studies.planning.fields import Section, default
from gkdv.studies.planning.study import Load, Study, gather, listed
from gkdv.studies.trust import flags
from gkdv.studies.trust.yardstick import Yardstick

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

FLAT = 1e-3  # Relative to the range of u. A smaller change cannot be seen in a figure.


class SnapshotSettings(Section):
    eps: fields.EpsList = default(["1/10", "1/20", "1/40"], "One curve each.")
    times: fields.Times = default([0.2, 0.3, 0.4, 0.6, 0.9], "One panel each.")
    gamma0: fields.NormIndex = default(2, "The norm of the iteration's stopping rule.")


def window(data: xr.Dataset) -> tuple[float, float]:
    """The domain, without its ends if every curve is flat over a quarter of it or more."""
    u, (left, right) = data["u"].values, data.attrs["domain"]
    varying = data["x"].values[(np.abs(u - u[..., :1]) > FLAT * np.ptp(u)).any(axis=(0, 1))]
    if varying.size < 2 or np.ptp(varying) > 0.75 * (right - left):
        return left, right
    return varying[0], varying[-1]


class Snapshots(Study):
    name, title, position = "snapshots", "Snapshots", 1
    Settings = SnapshotSettings

    @classmethod
    def reference_times(cls, settings: Any) -> list[float]:
        return settings.times

    def plan(self) -> dict[tuple[Any, ...], Any]:
        return {}

    @property
    def caption(self) -> str:
        settings = self.settings
        return (
            f"The solution for {self.context.problem_text}; "
            f"{listed(eps=settings.eps, t=settings.times, gamma0=settings.gamma0)}, "
            f"by {self.context.reference_text}."
        )

    def reduce(self, load: Load) -> xr.Dataset:
        times, n = self.settings.times, self.context.reference_settings.n
        rows, profiles = [], []
        for standard in self.references.values():
            for shown in standard.yardsticks(load, times):
                profiles.append(u := space.evaluate(shown.state, n))
                rows.append(_row(shown, FLAT * np.ptp(u) + 1e-12 * np.abs(u).max()))
        data = gather({"eps": self.settings.eps, "t": times}, rows)
        data["u"] = ("eps", "t", "x"), np.reshape(profiles, (-1, len(times), n))
        return data.assign_coords(x=space.grid(n, self.context.u0.domain))

    @classmethod
    def csv_columns(cls, data: xr.Dataset) -> list[str]:
        return ["eps", "t", "x", "u", "flag"]

    @classmethod
    def figures(cls, data: xr.Dataset) -> Iterator[Figure]:
        from gkdv.drawing import style

        count, shown = data.sizes["t"], window(data)
        # Wide panels, since the oscillations after breaking are far shorter than the domain.
        columns = 1 if count <= 3 else math.isqrt(count)
        figure, axes = style.panels(math.ceil(count / columns), columns, tallest=1.7)
        if spare := axes.size - count:
            axes.flat[count - 1].set_subplotspec(axes[0, 0].get_gridspec()[-1, -spare - 1 :])
        for ax, (t, at_t) in zip(axes.flat, style.along(data, "t"), strict=False):
            for _, curve in reversed(style.along(at_t, "eps")):
                dashes = "--" if curve["flag"].item() else "-"
                ax.plot(data["x"], curve["u"], dashes, color=style.color(curve), linewidth=0.8)
            ax.set(title=f"$t = {t:g}$", xlabel="$x$", ylabel="$u$", xlim=shown)
        for ax in axes.flat[count:]:
            ax.remove()
        marked = [style.key("not trusted", linestyle="--")] * bool((data["flag"] != "").any())
        style.legend(figure, style.eps_keys(data, markers=False) + marked)
        yield figure


def _row(shown: Yardstick, visible: float) -> dict[str, Any]:
    in_time, in_space = shown.own_height(shown.in_time), shown.own_height(shown.in_space)
    return {
        "spectral_tail": resolution.spectral_tail(shown.state),
        "reference_time_error": in_time,
        "reference_space_error": in_space,
        "flag": "" if in_time + in_space <= visible else flags.blame(in_time, in_space),
    }


STUDY = Snapshots
