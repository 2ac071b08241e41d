"""Builds general models from Python expressions, and evaluates their terms without gkdv's code."""

import ast

import numpy as np
import scipy.special

from gkdv.numerics.equation.discrete import Equation
from gkdv.numerics.equation.model import Model
from gkdv.numerics.equation.multiplier import Multiplier
from gkdv.numerics.equation.terms import U, Varying, applied, derivative
from gkdv.numerics.expressions.tree import Node
from gkdv.numerics.schemes import builtin_schemes
from gkdv.numerics.spectral import space
from gkdv.numerics.stepping.loop import Integration
from gkdv.numerics.stepping.status import FixedPoint

_SIGNS = {ast.Add: "++", ast.Sub: "+-", ast.Mult: "**", ast.Div: "*/"}
_MULTIPLIERS = {"H": Multiplier(-1.0, True, 0.0), "R": Multiplier(1.0, False, 0.5)}


def tree(text):
    """Reads Python, where D(f, order) differentiates, H is Hilbert's transform and R is |D|^0.5."""

    def read(node):
        match node:
            case ast.Constant(value):
                return Node("number", repr(value))
            case ast.Name(name):
                return U if name == "u" else Node("name", name)
            case ast.UnaryOp(_, operand):
                return Node("sign", "-", (read(operand),))
            case ast.BinOp(left, ast.Pow(), right):
                return Node("power", "", (read(left), read(right)))
            case ast.BinOp(left, op, right):
                signs = _SIGNS[type(op)]
                return Node("sum" if "+" in signs else "product", signs, (read(left), read(right)))
            case ast.Call(ast.Name("D"), [operand, *order]):
                return derivative(read(operand), order[0].value if order else 1)
            case ast.Call(ast.Name(name), [operand]) if name in _MULTIPLIERS:
                return applied(_MULTIPLIERS[name], read(operand))
        return Node("call", node.func.id, tuple(map(read, node.args)))

    return read(ast.parse(text, mode="eval").body)


def model(right="", flux=(), linear=(0, 0, 0, 1), varying=(), exact=None, **more):
    """`varying` holds a coefficient, an order and perhaps True for a term on u_t."""
    timed = [Varying(tree(c), Multiplier.derivative(1.0, j), *on) for c, j, *on in varying]
    terms = (tree(right),) if right else ()
    return Model(
        flux, linear, terms=terms, varying=tuple(timed), manufactured=exact and tree(exact), **more
    )


def direct(text, domain, count, t=0.0, u=None):
    """Returns the values of the same Python on a grid, by NumPy alone."""
    x = np.linspace(*domain, count, endpoint=False)
    xi = 2 * np.pi * np.arange(count // 2 + 1) / (domain[1] - domain[0])

    def act(symbol, f):
        modes = np.fft.rfft(f + 0 * x)
        modes[np.abs(modes) < 2e-16 * np.abs(modes).max()] = 0
        return np.fft.irfft(symbol * modes)

    names = vars(np) | {"x": x, "t": t, "erf": scipy.special.erf}
    names |= {"sech": lambda z: 1 / np.cosh(z), "max": np.maximum}
    names |= {"D": lambda f, order=1: act((1j * xi) ** order, f)}
    names |= {"H": lambda f: act(-1j * np.sign(xi), f), "R": lambda f: act(np.sqrt(xi), f)}
    if u is not None:
        names["u"] = np.fft.irfft(u, count, norm="forward")
    return eval(text, names) + 0 * x


def modes(text, domain, n, t=0.0, u=None, count=4096):
    return np.fft.rfft(direct(text, domain, count, t, u), norm="forward")[: n // 2 + 1]


def solved(of, u0, domain, n, tau, times, scheme="etdrk5", compiled=False, **more):
    """Returns the finished integration from the formula u0."""
    equation = Equation(
        of,
        n,
        domain[1] - domain[0],
        compiled=compiled,
        fixed_point=more.pop("fixed_point", FixedPoint()),
        span=(0.0, times[-1]),
        **more,
    )
    scheme = builtin_schemes().get(scheme, scheme)
    integration = Integration(equation, scheme, modes(u0, domain, n), tau, times)
    integration.run()
    return integration


def error(integration, exact, domain, row=-1):
    """Returns the largest error over the largest value of the exact solution."""
    count = 4 * integration.equation.n
    truth = direct(exact, domain, count, integration.times[row])
    assert integration.tally.saved == len(integration.times)
    return (
        np.abs(space.evaluate(integration.states[row], count) - truth).max() / np.abs(truth).max()
    )
