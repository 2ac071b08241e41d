"""Hands a problem on the whole line to the numerics, in their terms."""

from dataclasses import replace
from functools import partial

import numpy as np

from gkdv.inputs.expressions.equation_text import term_text
from gkdv.inputs.problem import Problem
from gkdv.inputs.profile import Profile
from gkdv.numerics.open_line.layout import layout
from gkdv.numerics.open_line.line import Line
from gkdv.numerics.open_line.outline import Function
from gkdv.numerics.open_line.ramps import periodic_samples, through_samples
from gkdv.numerics.open_line.reach import Reach
from gkdv.numerics.spectral.space import Real


def line_of(problem: Problem, t_end: float, accuracy: float) -> Line:
    """Raises ValueError if the problem cannot be posed on the line."""
    u0, name = problem.u0, partial(term_text, problem.model)
    return Line(problem.model, on_the_line(u0), u0.domain, t_end, accuracy, name)


def on_the_line(u0: Profile) -> Function:
    """Returns u0 as a function of any x. Samples go on with their end values."""
    if u0.given is None:
        function = u0.function
        assert function is not None
        # The profile has checked that an imaginary part is only round-off.
        return lambda x: np.real(function(x.copy()))
    samples = samples_in_order(u0)
    spacing = u0.length / samples.size
    return through_samples(samples, u0.domain[0] + u0.offset * spacing, spacing)


def samples_in_order(u0: Profile) -> Real:
    """Returns the samples from left to right."""
    assert u0.given is not None
    if u0.inherited_error is not None:  # A run's grid does not determine its highest mode.
        return u0.sample(2 * u0.given.size)
    return np.roll(u0.given, -int(u0.offset))


def first_period(problem: Problem, line: Line) -> Problem:
    """Returns the periodic problem that is solved first, from which costs can be guessed."""
    with np.errstate(all="ignore"):
        first = layout(line, Reach(line), line.extremes, 0)
    u0 = Profile(
        problem.u0.identity,
        first.period,
        problem.u0.source,
        lambda x: periodic_samples(line.u0, first.period, first.ramp_width, x.size),
    )
    return replace(problem, model=first.model(line), u0=u0, boundary="periodic")
