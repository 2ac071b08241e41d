"""What a model tells of its Fourier symbols: their values, limits and orders."""

import json
import math

import numpy as np
import pytest

from gkdv.numerics.equation.model import INVARIANTS, Model
from gkdv.numerics.equation.multiplier import Multiplier
from gkdv.numerics.expressions.tree import Node

XI = Node("name", "xi")
TANH_OVER_XI = Node("product", "*/", (Node("call", "tanh", (XI,)), XI))


def test_whitham_has_its_symbol_and_order():
    term = Multiplier(1, True, 1, (Node("call", "sqrt", (TANH_OVER_XI,)),))
    model = Model((0.75,), (), multipliers=(term,))
    root = math.sqrt(2 * math.tanh(2))
    np.testing.assert_allclose(model.rates(np.array([-2.0, 0, 2])), [1j * root, 0, -1j * root])
    assert model.dispersion == pytest.approx((0.5, 1))
    assert model.phase_speed_symbol(np.zeros(1)) == 1
    assert (model.invariants, model.is_hopf, model.needs_zero_mean) == (INVARIANTS, False, False)
    assert {Model.from_canonical(json.loads(json.dumps(model.canonical())))} == {model}
    assert model.with_flux((1,), 2).rates(np.array([2.0])) == pytest.approx(-1j * (root + 4))


def test_local_equations_keep_their_canonical_form():
    bbm = Model((0.5,), (0, 1), -1)
    assert bbm.canonical() == {"model": {"flux": [0.5], "linear": [0, 1], "m2": -1}}
    assert (bbm.mass, bbm.dispersion.order, bbm.advection) == ((2, 1), -math.inf, 1)
    assert (Model.paper(5, 2).dispersion, Model.paper(5, 2).order) == ((3, -4), 3)
