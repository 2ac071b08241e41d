"""Takes the record of gauge.yaml down the tank, and draws it beside its predicted solitons."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import yaml

import gkdv

HERE = Path(__file__).parent
config = yaml.safe_load((HERE / "gauge.yaml").read_text("utf-8"))
problem = config["problem"] | {"u0": str(HERE / config["problem"]["u0"])}
distance = config["snapshots"]["times"][-1]

predicted = gkdv.solitons(**problem)
run = gkdv.solve(**problem, t_end=distance, **config["reference"])
# Results call the periodic coordinate x and the one that evolves t, whatever their names.
far = gkdv.evaluate(run, 2000).sel(t=distance)
crests = gkdv.crests(run, prominence=0.1).sel(t=distance)

plt.rcParams.update({"font.family": "STIXGeneral", "mathtext.fontset": "stix"})
figure, (first, second) = plt.subplots(2, sharex=True, figsize=(6.5, 4.6), layout="constrained")
t, eta = np.loadtxt(HERE / "gauge.csv", delimiter=",", skiprows=3, unpack=True)
first.plot(t, 1000 * eta, color="0.65", linewidth=0.6, label="record (synthetic)")
first.plot(run["x"], 1000 * run["u"][0], linewidth=1, label="filtered")
first.set(title="At the gauge", ylabel="elevation (mm)", xlim=problem["domain"])
second.plot(far["x"], 1000 * far, linewidth=1)
second.plot(crests["x"], 1000 * crests["height"], "k.", label="crests")
heights = 1000 * (predicted["height"] + predicted.attrs["background"])
second.hlines(heights, *problem["domain"], "C1", "--", linewidth=0.8, label="predicted heights")
second.set(title=f"{distance} m down the tank", xlabel="$t$ (s)", ylabel="elevation (mm)")
first.legend(loc="upper left")
second.legend(loc="upper right", bbox_to_anchor=(1, 0.9))

(folder := Path(config["results"])).mkdir(parents=True, exist_ok=True)
figure.savefig(folder / "gauge.png", dpi=200)
print(predicted.to_dataframe(), crests.to_dataframe().dropna(), sep="\n")
