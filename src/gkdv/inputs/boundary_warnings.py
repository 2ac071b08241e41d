"""The words for data that do not fit a period. They are kept here, out of the names of runs."""

import math

NOT_PERIODIC = "u0 is not periodic"  # The warning begins with these words.
BOUNDARY_CHOICES = (
    'give boundary="open", with an accuracy, to solve on the whole line, or boundary="periodic" if '
    "the ends should meet"
)


def about_a_step(domain: tuple[float, float], levels: tuple[float, float]) -> str:
    (left, right), jump = domain, abs(levels[1] - levels[0])
    first, last = (round(each, 3 - math.floor(math.log10(jump))) + 0 for each in levels)
    return (
        f"{NOT_PERIODIC} on [{left:g}, {right:g}]: it is a step from {first:g} to {last:g}, "
        f"which a period closes with a second jump; {BOUNDARY_CHOICES}"
    )
