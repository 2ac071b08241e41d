"""The numbers in a run's name do not depend on how NumPy and the C library round."""

import json
import subprocess
import sys

import numpy as np
import pytest
import scipy.special

from gkdv.inputs.values import number
from gkdv.numerics.expressions.functions import FUNCTIONS, JACOBI

# Stands for another machine, on which each inexact function is off in its last bits.
NAMES = """
import json, math, sys
import numpy as np, scipy.special

def nudged(function):
    def call(*arguments, **options):
        value = function(*arguments, **options)
        return value if options else value * (1 + 2**-52 * int(sys.argv[1]))
    return call

circular = [f"{a}{f}{h}" for a in ("", "arc") for f in ("sin", "cos", "tan") for h in ("", "h")]
for module, names in {
    np: [*circular, "cbrt", "exp", "expm1", "log", "log10", "log2", "log1p", "arctan2"],
    math: ["exp", "log", "cbrt"],
    scipy.special: ["erf", "erfc", "ellipk", "ellipe"],
}.items():
    for name in names:
        setattr(module, name, nudged(getattr(module, name)))

from gkdv.pipeline.config import validate
from gkdv.pipeline.planning.plan import Plan
from gkdv.pipeline.planning.steps import reduce_step

found = []
for config in json.loads(sys.argv[2]):
    plan, (study,) = Plan(validate(config)), config["studies"]
    found += [str(plan.path(task)) for task in plan.tasks_of(study)]
    found.append(reduce_step(plan, study).key)
print(json.dumps([float(np.cbrt(3.0)), found]))
"""
SWEEP = {
    "studies": ["sweep"],
    "problem": {
        "equation": "u_t + cosh(0.3)*u*u_x + d*u_xxx + K(u_x) = 0",
        "operators": {"K": "log(3)*xi^(1/2)"},
        "parameters": {"d": "cbrt(s)", "A": "arccosh(1 + s)*sech(s)^1.5"},
        "u0": "A*cos(pi*x/(2*ellipk(0.9)))",
        "domain": [0, "4*ellipk(0.9)"],
    },
    "sweep": {
        "over": {"s": {"from": 0.1, "to": "sinh(2)", "count": 30, "spacing": "log"}},
        "times": ["erf(0.3)"],
        "n": 16,
        "tau": "exp(-4)",
    },
}
TO_BREAKING = {
    "studies": ["dispersionless"],
    "problem": {"u0": "sin(x + 1)", "k": 3},
    "dispersionless": {"eps": ["tanh(0.1)"], "times": ["t_c", "cbrt(t_c)/9"]},
}


def test_another_machines_rounding_changes_no_name_and_no_receipt():
    command = [sys.executable, "-c", NAMES]
    here, there = (
        json.loads(subprocess.check_output([*command, nudge, json.dumps([SWEEP, TO_BREAKING])]))
        for nudge in ("0", "1")
    )
    assert here[0] != there[0]
    assert here[1] == there[1] and len(here[1]) > 32


@pytest.mark.parametrize("name", sorted(FUNCTIONS))
def test_a_number_has_the_value_that_the_library_gives_in_an_array(name):
    random = np.random.default_rng(27)
    x = random.choice([-1, 1], 12) * 10 ** random.uniform(-2, 1.4, 12)
    y = random.uniform(0, 1, x.size + 8)
    edges = [0, 1, -1, 0.5] + ([2, 3, 4, 5] if name in JACOBI else [1e-200, 700, -1e22, np.inf])
    x, y[-8:-4] = np.append(x, edges), [0.5, 0, 1, -1]
    arguments = [x, y] if name in (*JACOBI, "arctan2", "mod", "min", "max") else [x]
    with np.errstate(all="ignore"):
        found = [FUNCTIONS[name](*each) for each in zip(*arguments, strict=True)]
        expected = FUNCTIONS[name](*arguments)
    tolerance = 1e-15 if not hasattr(scipy.special, name) and name not in JACOBI else 1e-12
    np.testing.assert_allclose(found, expected, rtol=tolerance)


@pytest.mark.parametrize(
    ("text", "value"),
    [("cbrt(27)", 3), ("8^(2/3)", 4), ("log10(1000)", 3), ("log2(8)", 3), ("cos(pi)", -1)],
)
def test_simple_values_are_met(text, value):
    assert number(text) == pytest.approx(value, rel=2e-16, abs=0)


def test_a_zero_that_round_off_decides_is_that_of_the_float():
    assert number("sin(pi)") == 1.2246467991473532e-16
    assert number("cos(pi/2)") == 6.123233995736766e-17
