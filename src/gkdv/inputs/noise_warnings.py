"""Words the warning for initial data with white noise."""

import math

from gkdv.inputs.profile import Profile
from gkdv.numerics.analysis.noise_floor import NoiseFloor


def about_noise(u0: Profile, floor: NoiseFloor) -> str:
    """Says how large the noise is, and which `cutoff` removes the modes that hold nothing else."""
    first = 2 * math.pi * floor.first_mode / u0.length
    cutoff = f"{float(f'{first:.2g}'):g}"
    return (
        f"u0{f' ({u0.label})' if u0.file else ''} has a noise floor: above the wavenumber {cutoff} "
        f"its samples hold only white noise, whose standard deviation is {floor.deviation:.2g}, or "
        f"{100 * floor.share:.2g}% of that of u0. A run takes the noise for short waves, and to "
        f"follow them can take very long; filter it out with cutoff={cutoff} (--cutoff {cutoff}, "
        f"or `cutoff: {cutoff}` under `problem`)"
    )
