"""Turns initial data of any kind into something that can be sampled, named and checked."""

import hashlib
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from gkdv.inputs import samples
from gkdv.inputs.boundary_warnings import NOT_PERIODIC
from gkdv.inputs.expressions.formula import NO_PARAMETERS, Formula, parse
from gkdv.inputs.expressions.printer import as_text
from gkdv.inputs.samples import Domain, domain_of
from gkdv.inputs.samples.files import joined_name, names_a_file, split_name
from gkdv.inputs.samples.imaginary import RealPart, real_part
from gkdv.numerics.analysis.noise_floor import NoiseFloor, noise_floor
from gkdv.numerics.equation.model import Model
from gkdv.numerics.expressions.evaluate import evaluate
from gkdv.numerics.expressions.functions import SOLITARY_WAVE, has_wave
from gkdv.numerics.expressions.tree import Node
from gkdv.numerics.solitary.wave import Wave, first_refusal, sketched, waves_in
from gkdv.numerics.spectral import resolution, space
from gkdv.numerics.spectral.space import Complex, Real

__all__ = ["Profile", "domain_of", "names_a_file", "read_profile"]

FINE_POINTS = 4096  # On this many points a formula is checked, and a Python function is hashed.
MAX_POINTS = 2**18  # A u0 that this many points do not resolve counts as rough.
RESOLVED_TAIL = 1e-14  # More points do not bring a spectrum's relative tail much below this.
SAMPLING_NOISE = 1e-15  # A coefficient below this share of the largest is round-off.
# In the outer tenth of the domain, a step varies by less than this share of its jump.
LEVEL = 0.01

Bind = Callable[[Node], Node]  # It gives each solitary wave in a formula its equation and period.


def binder(model: Model, domain: Domain, is_open: bool) -> Bind:
    return partial(model.with_waves, period=math.inf if is_open else domain[1] - domain[0])


def unbound(formula: Node) -> Node:
    """Stands for a `Bind` where there is no equation."""
    if has_wave(formula):
        raise ValueError(f"{SOLITARY_WAVE} needs an equation, and there is none here")
    return formula


@dataclass(frozen=True)
class Profile:
    identity: str  # The canonical formula, or a hash of the samples.
    domain: Domain
    source: str = field(compare=False)  # The formula as typed, or the file's path.
    function: Callable[[Real], Any] | None = field(default=None, compare=False)
    given: Real | None = field(default=None, compare=False)
    # Where `given` does not determine them: for a run, and for samples at the cells' centres.
    coefficients: Complex | None = field(default=None, compare=False)
    notes: tuple[str, ...] = field(default=(), compare=False)  # Doubts about how it was read.
    # For the state of a run, its absolute H^0 error or NaN. It is a part of the identity.
    inherited_error: float | None = field(default=None, compare=False)
    noise: float = field(default=0.0, compare=False)  # The imaginary part that was dropped.
    time: float = field(default=0.0, compare=False)  # For the state of a run, the t of its terms.
    offset: float = field(default=0.0, compare=False)  # Of the samples' x, as `Samples` has it.
    cutoff: float | None = None  # The wavenumber above which its samples were filtered.
    waves: tuple[Wave, ...] = ()  # Those of a formula. Its first sample finds them.
    with_sketches: "Profile | None" = field(default=None, compare=False)

    @property
    def sketch(self) -> "Profile":
        """Itself, or a likeness that can be sampled without finding its solitary waves."""
        return self.with_sketches or self

    @property
    def refusal(self) -> str:
        """Why one of its solitary waves is known to be lacking, or nothing."""
        return first_refusal(self.waves)

    @property
    def length(self) -> float:
        return self.domain[1] - self.domain[0]

    @property
    def label(self) -> str:
        return self.identity if self.given is None else Path(self.source).name

    @property
    def file(self) -> Path | None:
        """The file that it was read from, if any."""
        is_from_file = self.given is not None and names_a_file(self.source)
        return Path(split_name(self.source)[0]) if is_from_file else None

    @property
    def recipe(self) -> str:
        """Text from which `read_profile` rebuilds a formula or a file, with no parameters."""
        return self.identity if self.given is None else self.source

    def sample(self, count: int) -> Real:
        if self.given is None:
            assert self.function is not None
            return _call(self.function, space.grid(count, self.domain)).values
        if self.coefficients is not None:
            return space.evaluate(self.coefficients, count)
        if count == self.given.size:
            return self.given
        return space.evaluate(space.interpolate(self.given), count)

    def state(self, n: int) -> Complex:
        """Returns the paper's P_N I_2N u0, with its round-off, which decides some divergences."""
        if self.coefficients is not None:
            return space.resize(self.coefficients, n)
        return space.resize(space.interpolate(self.sample(2 * n)), n)

    @property
    def interpolant(self) -> Complex:
        """All the coefficients of samples or of a run."""
        assert self.given is not None
        return space.interpolate(self.given) if self.coefficients is None else self.coefficients

    def resolved_state(self) -> Complex:
        """Returns u0 with all the modes that it needs, and 0 in those that hold only round-off."""
        if self.given is not None:
            state = self.interpolant
        else:
            n = FINE_POINTS
            while resolution.spectral_tail(state := self.state(n)) > RESOLVED_TAIL:
                if (n := 2 * n) > MAX_POINTS:
                    # Unlike a truncated series, the interpolant is true at its points.
                    state = space.interpolate(self.sample(MAX_POINTS))
                    break
        return np.where(np.abs(state) > SAMPLING_NOISE * np.abs(state).max(), state, 0)

    @cached_property
    def noise_floor(self) -> NoiseFloor | None:
        """The white noise in samples, if they have any. A formula and a run hold none."""
        is_measured = self.given is not None and self.inherited_error is None
        return noise_floor(self._in_order) if is_measured else None

    @property
    def _in_order(self) -> Real:
        assert self.given is not None
        return np.roll(self.given, -int(self.offset))

    def filtered(self, cutoff: float, is_open: bool) -> "Profile":
        """Returns samples or a run's state without the waves of any higher wavenumber."""
        if self.given is None:
            raise ValueError("it filters samples, but u0 is a formula or a function; leave it out")
        xi = space.wavenumbers(2 * (self.interpolant.size - 1), self.length)
        if not xi[1] <= cutoff < xi[-1]:
            raise ValueError(
                f"{cutoff:g} would remove {'all' if cutoff < xi[1] else 'none'} of the waves in "
                f"u0, whose wavenumbers go from {xi[1]:.4g} to {xi[-1]:.4g}; a wavenumber is 2*pi "
                "over the wavelength"
            )
        u = self._in_order
        if is_open:  # Beside their mirror image, samples that end at two levels have no jump.
            u = np.append(u, u[-2:0:-1])
        kept = 2 * np.pi * np.fft.rfftfreq(u.size, self.length / self.given.size) <= cutoff
        u = np.fft.irfft(np.fft.rfft(u) * kept, u.size)[: self.given.size]
        state = None if self.coefficients is None else self.coefficients * (xi <= cutoff)
        return replace(self, given=np.roll(u, int(self.offset)), coefficients=state, cutoff=cutoff)

    @property
    def repeats(self) -> bool:
        """Whether it is a formula that is periodic by itself, which says what is meant."""
        # A user's function may have no values beyond the domain.
        if not self.function or self.identity.startswith("function"):
            return False
        # At the cells' centres, since round-off decides the value at a jump on the grid.
        x = space.grid(FINE_POINTS, self.domain) + self.length / (2 * FINE_POINTS)
        own, beyond = map(self.sketch.function or self.function, (x, x + self.length))
        return bool(np.abs(beyond - own).max() < resolution.TOLERANCE * np.ptp(own))

    @property
    def levels(self) -> tuple[float, float] | None:
        """The values at the two ends, if it is a step from one to the other."""
        u = self.sketch.sample(FINE_POINTS) if self.given is None else self.given
        outer = u.size // 10 + 1
        is_level = max(np.ptp(u[:outer]), np.ptp(u[-outer:])) < LEVEL * abs(u[-1] - u[0])
        return (u[0], u[-1]) if is_level and not resolution.is_periodic(u) else None

    def warnings(self, n: int | None) -> list[str]:
        """Returns what is doubtful about u0 at this n, which is None if a run finds its own."""
        fine = self.given
        if fine is None:
            fine = self.sample(2 * n * -(-FINE_POINTS // (2 * n)) if n else FINE_POINTS)
        found = list(self.notes)
        if not resolution.is_periodic(fine):
            found.append(
                f"{NOT_PERIODIC} on [{self.domain[0]:g}, {self.domain[1]:g}]: it jumps or has "
                "a corner where the ends meet; change u0 or the domain"
            )
        if n and (share := resolution.remainder(fine, n)) > resolution.TOLERANCE:
            found.append(
                f"u0 is under-resolved at n = {n}: {share:.1e} of it lies in higher modes; raise n"
            )
        return found


def read_profile(
    u0: Any, domain: Domain, parameters: Mapping[str, float] = NO_PARAMETERS, bind: Bind = unbound
) -> Profile:
    """Reads a formula in x and the parameters, a callable, samples, a run, or a file."""
    if names_a_file(u0):
        return _from_samples(u0, domain, joined_name(*split_name(u0)))
    if isinstance(u0, str | int | float) and not isinstance(u0, bool):
        formula = Formula(str(u0), ["x"], parameters)
        parse(formula.canonical)  # Jobs read this text, so it too has limits.
        function = partial(values_of_formula, tree := bind(formula.tree), domain)
        profile = Profile(formula.canonical, domain, str(u0), function)
        if waves := waves_in(tree):
            function = partial(values_of_formula, sketched(tree), domain)
            sketch = replace(profile, identity=f"sketch of {as_text(tree)}", function=function)
            profile = replace(profile, waves=waves, with_sketches=sketch)
        profile.sketch.sample(FINE_POINTS)
        return profile
    if callable(u0):
        real, name = _call(u0, space.grid(FINE_POINTS, domain)), getattr(u0, "__name__", "function")
        identity, notes = _hashed("function", real.values), tuple(f"u0: {n}" for n in real.notes)
        return Profile(identity, domain, name, u0, notes=notes, noise=real.noise)
    return _from_samples(u0, domain, "array")


def _from_samples(u0: Any, domain: Domain, source: str) -> Profile:
    values, notes, offset, state, error, noise, time = samples.read(u0, domain)
    centred = offset == 0.5
    identity = _hashed("centred samples" if centred else "samples", values)
    if state is not None:
        known = [error] if error is not None and error >= 0 else []  # NaN has many bit patterns.
        identity = _hashed("state", np.concatenate([state.real, state.imag, known]))
        source = "run" if source == "array" else source
    elif centred:
        state = interpolant_of_centred(values)
    return Profile(
        identity,
        domain,
        source,
        given=values,
        coefficients=state,
        notes=notes,
        inherited_error=error,
        noise=noise,
        time=time,
        offset=offset,
    )


def values_of_formula(tree: Node, domain: Domain, x: Real) -> Any:
    return evaluate(tree, {"x": x}, domain=domain)


def interpolant_of_centred(values: Real) -> Complex:
    """Returns the coefficients of samples that lie half a cell to the right of the grid."""
    state = space.interpolate(values)
    return state * np.exp(-1j * np.pi * np.arange(state.size) / values.size)


def _hashed(kind: str, values: Real) -> str:
    return f"{kind} {hashlib.sha256((values + 0.0).astype('<f8').tobytes()).hexdigest()[:16]}"


def _call(function: Callable[[Real], Any], x: Real) -> RealPart:
    try:
        values = np.asarray(function(x.copy()))
    except TypeError as error:
        raise ValueError(f"it must take an array of x, as NumPy's functions do ({error})") from None
    if values.shape not in ((), x.shape):
        raise ValueError(f"it must return one value per x, not an array of shape {values.shape}")
    values = np.broadcast_to(values, x.shape)
    if values.dtype.kind == "f" and not np.isfinite(values).all():
        at = int(np.isfinite(values).argmin())
        raise ValueError(f"it is {values[at]} at x = {x[at]:g}; it must be finite on the domain")
    return real_part(values)
