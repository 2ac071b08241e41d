"""The tables of errors and orders, from a user's own file to the printed page."""

import math
import re
import shutil
import subprocess

import numpy as np
import pytest
import xarray as xr
from support.studies import planned

from gkdv.drawing.tables import Table
from gkdv.pipeline.jobs.tables import write_table
from gkdv.studies.errors.error_table import error_table

SCHEME = '''
import numpy as np


class Mine:
    """Centred differences and Heun's method for u_t + u u_x = nu u_xx + f."""

    order = 2
    space_order = 2

    def __init__(self, equation, tau, nu):
        self.equation, self.tau, self.nu = equation, tau, nu

    def rate(self, u, t):
        equation = self.equation
        h, right, left = equation.length / equation.n, np.roll(u, -1), np.roll(u, 1)
        forcing = equation.to_grid(equation.forcing(t))
        return self.nu * (right - 2 * u + left) / h**2 - u * (right - left) / (2 * h) + forcing

    def step(self, u_hat, t):
        u = self.equation.to_grid(u_hat)
        guess = u + self.tau * self.rate(u, t)
        return self.equation.from_grid((u + guess + self.tau * self.rate(guess, t + self.tau)) / 2)
'''
NU, LENGTH, T_END, SIZES = 0.05, 10, 1.25, [16, 32, 48, 64]
XI = 2 * math.pi / LENGTH


def errors_by_hand(n):
    """Repeats the scheme with matrices, and with a forcing that was worked out on paper."""
    h = LENGTH / n
    x, tau, up = h * np.arange(n), h / 4, np.roll(np.eye(n), 1, axis=1)
    first, second = (up - up.T) / (2 * h), (up + up.T - 2 * np.eye(n)) / h**2

    def rate(u, t):
        sine, cosine = np.sin(XI * x - t), np.cos(XI * x - t)
        forcing = -cosine + XI * sine * cosine + NU * XI**2 * sine
        return NU * second @ u - u * (first @ u) + forcing

    u = np.sin(XI * x)
    for t in tau * np.arange(round(T_END / tau)):
        slope = rate(u, t)
        u = u + tau / 2 * (slope + rate(u + tau * slope, t + tau))
    # The error is that of the trigonometric interpolant, which the periodic sinc gives.
    fine = LENGTH * (np.arange(20_000) + 1 / math.pi) / 20_000
    angles = XI / 2 * (fine[:, None] - x)
    gap = (np.sin(n * angles) / (n * np.tan(angles))) @ u - np.sin(XI * fine - T_END)
    return {"L2": math.sqrt(LENGTH * np.mean(gap**2)), "max": np.abs(gap).max()}


def printed(folder):
    if not shutil.which("pdftotext"):
        pytest.skip("pdftotext is not installed")
    command = ["pdftotext", "-layout", "tables.pdf", "-"]
    return subprocess.check_output(command, cwd=folder, text=True)


def test_a_users_differences_give_the_table_of_a_hand_calculation(compute, typeset, tmp_path):
    (tmp_path / "mine.py").write_text(SCHEME)
    problem = {
        "equation": "u_t + u*u_x = my_nu*u_xx",
        "parameters": {"my_nu": NU},
        "manufactured": "sin(pi*x/5 - t)",
        "domain": [0, LENGTH],
    }
    spatial = {"schemes": [f"{tmp_path}/mine.py:Mine(nu={NU})"], "n": SIZES, "tau": "h/4"}
    spatial |= {"t_end": T_END, "norms": ["max", "L2"]}
    results = compute({"studies": ["spatial"], "problem": problem, "spatial": spatial})

    rows, file = results.rows("tables/spatial_errors.csv"), results.folder / "tables/spatial_errors"
    assert ",".join(rows[0]) == "scheme,eps,tau,n,error_L2,order_L2,error_max,order_max,flag"
    assert [(int(r["n"]), float(r["tau"])) for r in rows] == [(n, LENGTH / n / 4) for n in SIZES]
    assert "Overfull" not in typeset([file.with_suffix(".tex")])
    lines = printed(tmp_path).replace("\N{MINUS SIGN}", "-").splitlines()
    by_hand = list(map(errors_by_hand, SIZES))
    for i, (n, row, errors) in enumerate(zip(SIZES, rows, by_hand, strict=True)):
        expected = [f"{LENGTH / n / 4:.4g}", str(n)]
        for norm, error in errors.items():
            assert float(row[f"error_{norm}"]) == pytest.approx(error, rel=1e-6)
            order = "\N{EN DASH}"
            if i:
                found = math.log(by_hand[i - 1][norm] / error) / math.log(n / SIZES[i - 1])
                assert float(row[f"order_{norm}"]) == pytest.approx(found, abs=1e-5)
                assert found == pytest.approx(2, abs=0.1)
                order = f"{found:.2f}"
            expected += [f"{error:.2e}".replace("e-0", "·10-"), order]
        assert "".join(expected) in [line.replace(" ", "") for line in lines]
        assert f"{errors['L2']:.2e}" in file.with_suffix(".md").read_text()
    assert rows[0]["order_L2"] == rows[0]["eps"] == ""

    source = file.with_suffix(".tex").read_text()
    for part in (
        r"$u_{t} + u\,u_{x} = \mathrm{my\_nu}\,u_{xx}$",
        r"$u = \mathrm{sin}(\pi\,x/5 - t)$ on $[0, 10)$",
        r"$\tau = h/4$",
        r"$\tau$ & $N$ & $L^2$ error & order & $L^\infty$ error & order",
        "{Mine(nu=0.05)}",
    ):
        assert part in source
    assert r"\varepsilon" not in source
    assert "Mine(nu=0.05)" in results.page.text and "L² error" in results.page.text


def study_of(errors, flags="", gamma=(0.0,), eps=(0.1,), schemes=("a",)):
    """Returns a dataset as `temporal` has it, in which every curve has these errors and flags."""
    coords = {"scheme": list(schemes), "eps": list(eps), "tau": 0.1 / 2 ** np.arange(len(errors))}
    coords |= {"n": [64], "t": [1.0], "gamma": list(gamma)}
    shape = list(map(len, coords.values()))
    variables = {
        name: (list(coords), np.broadcast_to(np.reshape(column, (-1, 1, 1, 1)), shape))
        for name, column in {"error": errors, "flag": flags}.items()
    }
    caption = "A caption as long as those of most studies. " * 12
    return xr.Dataset(
        variables, coords | {"label": ("scheme", list(schemes))}, {"caption": caption}
    )


def test_failed_runs_and_marks_reach_the_orders_that_rest_on_them():
    errors = [math.nan, 16e-4, 4e-4, 1e-4, 25e-6, 25e-6, 0]
    flags = ["", "", "unstable", "", "", "round_off", "round_off"]
    table = error_table(study_of(errors, flags), "tau")
    assert [[cell.text for cell in row[-3:-1]] for row in table.cells] == [
        ["RMS error", "order"],
        ["failed", "n/a"],
        ["1.60e-03", "n/a"],
        ["4.00e-04 ‡", "2.00 ‡"],
        ["1.00e-04", "2.00 ‡"],
        ["2.50e-05", "2.00"],
        ["2.50e-05 †", "0.00 †"],
        ["0 †", "n/a"],
    ]
    assert [row[-1].csv for row in table.cells] == ["flag", "failed", *flags[1:]]
    assert "flag" not in table.as_markdown() + table.as_latex()
    assert table.caption.endswith("† round off, ‡ unstable.")
    assert table.as_latex().count(r"\ddagger") == 4
    assert table.as_csv().splitlines()[:2] == [
        "scheme,eps,tau,n,error_H0,order_H0,flag",
        "a,0.1,0.1,64,,,failed",
    ]


def test_long_and_wide_tables_fit_their_pages_and_lose_no_row(typeset, tmp_path):
    gamma = ["L2", "-1", "0", "0.5", "2", "max"]
    wide = study_of(7e-9 / 4.0 ** np.arange(7), "unstable", gamma, [1, 0.5, 0.1], ["a", "b_2"])
    table = error_table(wide, "tau")
    names = [cell.csv for cell in table.cells[0][4:-1:2]]
    assert names == [f"error_{key}" for key in ("L2", "max", "H-1", "H0", "H0.5", "H2")]
    long = Table("Many rows.", ["row"], [[f"row{i}"] for i in range(3000)])
    (tmp_path / "both.tex").write_text(table.as_latex() + long.as_latex())
    log = typeset([tmp_path / "both.tex"])
    assert "Overfull" not in log and "too large" not in log
    text = printed(tmp_path)
    assert text.count("7.00") == 6 * len(gamma)
    assert re.findall(r"row(\d+)", text) == list(map(str, range(3000)))


def test_a_caption_states_the_problem_as_mathematics(tmp_path):
    problem = {
        "equation": "u_t + u*u_x + b_x*K(u_x) = f_x",
        "parameters": {"f": "sech(x)^2/10", "b_x": 2, "L": 20},
        "operators": {"K": "1/(1 + xi^2)"},
        "u0": "1e-5*sech(x)",
        "domain": ["-L", "L"],
    }
    study = planned("temporal", problem, schemes=["etdrk4"], tau=[0.1], norms=[0])
    write_table(tmp_path, "any", Table(study.caption, ["a"], [["b"]]), study.attributes)
    source = (tmp_path / "tables" / "any.tex").read_text()
    for part in (
        r"$u_{t} + u\,u_{x} + \mathrm{b\_x}\,K\,u_{x} = f(x)_{x}$",
        r"$K = 1/(1 + \xi^{2})$",
        r"$f = \mathrm{sech}(x)^{2}/10$",
        r"${u_{0}} = 10^{-5}\,\mathrm{sech}(x)$ on $[-L, L)$",
        "RMS is the root mean square.",
    ):
        assert part in source
