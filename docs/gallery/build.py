"""Builds the manual's pictures: `python docs/gallery/build.py [NAME]...`, by default all.

Each is a figure of an example, made smaller. The runs stay in results/, so that a second call
only redraws.
"""

import subprocess
import sys
from pathlib import Path

import numpy as np
import yaml
from PIL import Image

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
WIDTH = 1000  # With this width and 256 colours the pictures stay sharp, and all of them under 3 MB.
GREYS = 64  # This many of the colours are kept for text, grids and paper.

# The figure of each example that has a picture. Its name starts with that of its study, unless
# it is that of a script beside the config, which draws it.
EXAMPLES = {
    "zabusky_kruskal": "snapshots",
    "dispersive_shock": "snapshots",
    "grava_klein": "snapshots",
    "gurevich_pitaevskii": "snapshots",
    "tunnelling": "snapshots",
    "gardner": "snapshots",
    "kawahara": "work_precision",
    "bbm": "snapshots",
    "benjamin_ono": "snapshots",
    "whitham": "snapshots",
    "fractional": "snapshots",
    "bump": "snapshots",
    "shoaling": "snapshots",
    "gauge": "gauge.py",
    "solitons": "sweep",
    "blow_up": "sweep",
    "random_waves": "sweep",
    "manufactured": "temporal",
    "rough_data": "temporal",
    "own_scheme": "conservation_avf",
    "sav": "conservation",
}
PAPER = (
    "snapshots",
    "temporal",
    "spatial",
    "conservation_cn",
    "conservation_lawson-rk2",
    "long_time",
)


def build(config: Path, figures: dict[str, str]) -> None:
    """Runs the studies behind these figures, and stores each under the name that it is given."""
    studies = {"conservation" if f.startswith("conservation") else f for f in figures.values()}
    command = [sys.executable, "-m", "snakemake", *sorted(studies), "--cores", "all"]
    subprocess.run([*command, "--configfile", config], cwd=ROOT, check=True)
    results = ROOT / yaml.safe_load(config.read_text("utf-8"))["results"]
    for name, figure in figures.items():
        shrink(results / "figures" / f"{figure}.png", HERE / f"{name}.png")


def shrink(source: Path, target: Path) -> None:
    """Stores a smaller copy. Greys have a palette of their own, so that no grid takes a tint."""
    with Image.open(source) as picture:
        size = WIDTH, round(WIDTH * picture.height / picture.width)
        pixels = np.asarray(picture.convert("RGB").resize(size, Image.Resampling.LANCZOS))
    indices = np.round(pixels.mean(axis=2) / 255 * (GREYS - 1)).astype(np.uint8)
    palette = np.linspace(0, 255, GREYS).round().astype(int).repeat(3).tolist()
    if (is_colored := np.ptp(pixels, axis=2) > 2).any():
        colors = Image.fromarray(pixels[is_colored][None]).quantize(256 - GREYS)
        indices[is_colored] = GREYS + np.asarray(colors)[0]
        palette += colors.getpalette()[: 3 * (256 - GREYS)]
    small = Image.fromarray(indices)
    small.putpalette(palette)
    small.save(target, optimize=True)


def main(names: list[str]) -> None:
    if unknown := set(names) - {"paper", *EXAMPLES}:
        sys.exit(f"unknown: {', '.join(sorted(unknown))}; choose from paper, {', '.join(EXAMPLES)}")
    for name in names or ["paper", *EXAMPLES]:
        if name == "paper":
            build(ROOT / "config" / "config.yaml", {f"paper_{each}": each for each in PAPER})
        elif EXAMPLES[name].endswith(".py"):
            script = ROOT / "config" / "examples" / EXAMPLES[name]
            subprocess.run([sys.executable, script], cwd=ROOT, check=True)
            shrink(ROOT / "results" / name / f"{name}.png", HERE / f"{name}.png")
        else:
            build(ROOT / "config" / "examples" / f"{name}.yaml", {name: EXAMPLES[name]})


if __name__ == "__main__":
    main(sys.argv[1:])
