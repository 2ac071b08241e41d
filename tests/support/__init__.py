"""What several test files share."""

from pathlib import Path

import pytest

from gkdv.inputs.user_code.scheme_choice import read_scheme
from gkdv.numerics.schemes import builtin_schemes

ROOT = Path(__file__).parents[2]
AVF = f"{ROOT / 'config' / 'examples' / 'avf.py'}:AverageVectorField"

# A new built-in scheme joins these tests unasked.
builtin_scheme = pytest.mark.parametrize("scheme", list(builtin_schemes()))
every_scheme = pytest.mark.parametrize(
    "scheme", [*builtin_schemes(), AVF], ids=lambda choice: read_scheme(choice).name
)
rough = pytest.mark.filterwarnings("ignore::gkdv.AccuracyWarning")


def states(run):
    return (run["u_hat_real"] + 1j * run["u_hat_imag"]).values
