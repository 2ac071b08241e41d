"""Random problems from across the family: no accuracy is missed, and no estimate is far too low."""

import os
from dataclasses import replace

import numpy as np
import pytest
from support import blind_spots, rough
from support.battery import KINDS, NONLOCAL, draw, kind_of
from support.verdicts import judge

# Another start gives problems that played no part in choosing the solver's constants.
FIRST = int(os.environ.get("GKDV_BATTERY_SEED", 0))
SEEDS = [*range(FIRST, FIRST + 14 * len(KINDS)), *range(NONLOCAL + FIRST, NONLOCAL + FIRST + 30)]
QUICK = [1, 4, 8, 9, 14, 16, 17, 32, 35, NONLOCAL + 1, NONLOCAL + 7]


@pytest.mark.parametrize("seed", QUICK, ids=lambda seed: f"{kind_of(seed).__name__}-{seed}")
def test_one_of_each_kind(seed):
    verdict = judge(case := draw(seed))
    assert verdict.is_completed
    assert verdict.doubt < case.accuracy / 10


@pytest.mark.parametrize(
    ("seed", "accuracy"),
    [
        pytest.param(25, 3e-3, id="two passes agree by chance"),
        pytest.param(24, 3e-4, id="the effect of an unresolved wave is amplified"),
        pytest.param(94, 5e-5, id="only the first steps miss a wave"),
        pytest.param(119, 2e-2, id="the products of strong waves turn too fast for the Adams pair"),
        pytest.param(46, 8e-6, id="amplified noise partly cancels", marks=pytest.mark.slow),
    ],
)
def test_errors_that_the_distance_understates(seed, accuracy):
    assert judge(replace(draw(seed), accuracy=accuracy)).error_over_estimate < 1.5


@rough
@pytest.mark.slow
@pytest.mark.parametrize(
    ("draw", "seeds"),
    [(draw, SEEDS), (blind_spots.draw, range(FIRST, FIRST + 12 * len(blind_spots.KINDS)))],
    ids=["across the family", "blind spots"],
)
def test_the_whole_battery(draw, seeds):
    """With -s, this prints the figures in docs/accuracy.md."""
    cases = {seed: draw(seed) for seed in seeds}
    verdicts = {seed: judge(case) for seed, case in cases.items()}
    completed = {seed: each for seed, each in verdicts.items() if each.is_completed}
    unchecked = [seed for seed, each in completed.items() if not each.doubt < cases[seed].accuracy]
    margins = [cases[seed].accuracy / each.error for seed, each in completed.items()]
    for seed in sorted(verdicts.keys() - completed.keys()):
        print(f"{seed}, error {verdicts[seed].error:.1e}: {verdicts[seed].run.attrs['reason']}")
    print(
        f"{len(cases)} problems, {len(cases) - len(completed)} refused; no truth for {unchecked}; "
        f"error over estimate at most {max(v.error_over_estimate for v in verdicts.values()):.2f}; "
        f"accuracy over error: median {np.median(margins):.0f}"
    )
    # Refusing is no cure, and a truth that has not converged checks nothing.
    assert len(completed) - len(unchecked) >= 0.93 * len(cases)
