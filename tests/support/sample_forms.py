"""The ways in which people hand over samples. Each takes x, u and a path without a suffix."""

import netCDF4
import numpy as np
import pandas as pd
import xarray as xr
from scipy.io import netcdf_file, savemat


def saved(suffix, write, selection=""):
    def form(x, u, stem):
        write(f"{stem}{suffix}", x, u)
        return f"{stem}{suffix}{selection}"

    return form


def lines(suffix, make, selection=""):
    def write(path, x, u):
        with open(path, "w") as file:  # noqa: PTH123
            file.writelines(f"{line}\n" for line in make(x, u))

    return saved(suffix, write, selection)


def fortran(value):
    """As the format D24.16, which drops the letter before an exponent of three digits."""
    digits, exponent = f"{value:24.15E}".split("E")
    return digits + "D" * (len(exponent) < 4) + exponent


def shuffled(frame):
    return frame.sample(frac=1, random_state=1)


def scipy_netcdf(path, x, u):
    with netcdf_file(path, "w") as file:
        file.createDimension("i", x.size)
        file.createVariable("position", "d", ("i",))[:] = x
        file.createVariable("eta", "d", ("i",))[:] = u


def netcdf_variable(x, u, stem):
    xr.Dataset({"u": ("i", u)}).to_netcdf(f"{stem}.nc")
    with netCDF4.Dataset(f"{stem}.nc") as file:
        return file["u"][:]


def octave(x, u):
    for name, values in (("x", x), ("u", u)):
        yield from (f"# name: {name}", "# type: matrix", f"# rows: {x.size}", "# columns: 1")
        yield from (f" {value:.17g}" for value in values)
        yield ""


def frame(x, u):
    return pd.DataFrame({"x": x, "u": u})


WITH_X = {
    "pair": lambda x, u, _: (x, u),
    "pair of lists": lambda x, u, _: [list(x), list(u)],
    "pair, descending": lambda x, u, _: (x[::-1], u[::-1]),
    "pair of columns": lambda x, u, _: (x[:, None], u[:, None]),
    "columns": lambda x, u, _: np.column_stack([x, u]),
    "rows": lambda x, u, _: np.vstack([x, u]),
    "single precision": lambda x, u, _: np.float32([x, u]),
    "dict": lambda x, u, _: {"x": x, "eta": u, "note": "tank 2"},
    "records": lambda x, u, _: np.rec.fromarrays([u, x], names="u,x"),
    "Series": lambda x, u, _: pd.Series(u, x),
    "Series, shuffled": lambda x, u, _: shuffled(pd.Series(u, x)),
    "frame": lambda x, u, _: shuffled(frame(x, u)[["u", "x"]]),
    "frame, indexed": lambda x, u, _: pd.DataFrame({"height": u}, x),
    "frame, nullable": lambda x, u, _: frame(x, u).astype("Float64"),
    "DataArray": lambda x, u, _: xr.DataArray(u, {"X": x}),
    "DataArray, coordinate apart": lambda x, u, _: xr.DataArray(u, {"s": ("i", x)}, "i"),
    "DataArray, one time": lambda x, u, _: xr.DataArray(u[None], {"t": [0.0], "z": x}),
    "Dataset": lambda x, u, _: xr.Dataset({"h": ("pos", u)}, {"pos": x}),
    "savetxt": saved(".txt", lambda p, x, u: np.savetxt(p, np.c_[x, u])),
    "savetxt, rows": saved(".txt", lambda p, x, u: np.savetxt(p, (x, u), delimiter=",")),
    "savetxt, %.4g": saved(".dat", lambda p, x, u: np.savetxt(p, np.c_[x, u], "%.4g %.16g")),
    "savetxt, %g": saved(".csv", lambda p, x, u: np.savetxt(p, np.c_[x, u], "%g,%.16g")),
    "savetxt, %.3f": saved(".csv", lambda p, x, u: np.savetxt(p, np.c_[x, u], "%.3f,%.16g")),
    "savetxt, header": saved(".txt", lambda p, x, u: np.savetxt(p, np.c_[u, x], header="u x")),
    "savetxt, chosen": saved(".txt", lambda p, x, u: np.savetxt(p, np.c_[x, -u, u]), ":1,3"),
    "save": saved(".npy", lambda p, x, u: np.save(p, [x, u])),
    "savez": saved(".npz", lambda p, x, u: np.savez(p, x, u)),
    "savez, chosen": saved(".npz", lambda p, x, u: np.savez(p, grid=x, a=u, b=-u), ":a"),
    "savemat": saved(".mat", lambda p, x, u: savemat(p, {"xx": x, "eta": u, "N": x.size})),
    "savemat, 4": saved(".mat", lambda p, x, u: savemat(p, {"x": x, "u0": u}, format="4")),
    "savemat, struct": saved(".mat", lambda p, x, u: savemat(p, {"s": {"x": x, "u": u}}), ":s.u"),
    "savemat, matrix": saved(".mat", lambda p, x, u: savemat(p, {"data": np.c_[x, u]})),
    "netcdf_file": saved(".nc", scipy_netcdf),
    "to_netcdf": saved(".nc", lambda p, x, u: xr.DataArray(u, {"X": x}).to_netcdf(p)),
    "Series.to_csv": saved(".csv", lambda p, x, u: pd.Series(u, x).to_csv(p)),
    "Series.to_csv, named": saved(".csv", lambda p, x, u: pd.Series(u, x, name="u").to_csv(p)),
    "to_series": saved(".csv", lambda p, x, u: xr.DataArray(u, {"x": x}).to_series().to_csv(p)),
    "to_csv": saved(".csv", lambda p, x, u: shuffled(frame(x, u)).to_csv(p)),
    "to_csv, tabs": saved(".tsv", lambda p, x, u: frame(x, u).to_csv(p, sep="\t")),
    "to_csv, German": saved(".csv", lambda p, x, u: frame(x, u).to_csv(p, sep=";", decimal=",")),
    "to_csv, unnamed": saved(".csv", lambda p, x, u: pd.DataFrame(np.c_[x, u]).to_csv(p)),
    "to_csv, other names": saved(
        ".csv", lambda p, x, u: pd.DataFrame({"pos": x, "eta": u}).to_csv(p)
    ),
    "to_csv, unnamed, no index": saved(
        ".csv", lambda p, x, u: pd.DataFrame(np.c_[x, u]).to_csv(p, index=False)
    ),
    "R's write.table": lines(
        ".txt",
        lambda x, u: ['"x" "u"', *(f'"{i + 1}" {x[i]:.15g} {u[i]:.15g}' for i in range(x.size))],
    ),
    "Fortran": lines(
        ".10", lambda x, u: [f"{x.size:12}", *map("{}{}".format, *np.vectorize(fortran)([x, u]))]
    ),
    "Fortran, numbered": lines(
        ".dat", lambda x, u: (f"{i + 1:5} {x[i]:.16E} {u[i]:.16E}" for i in range(x.size))
    ),
    "Octave": lines(".mat", octave),
}
ALONE = {
    "array": lambda x, u, _: u,
    "row": lambda x, u, _: u[None],
    "inverse FFT": lambda x, u, _: np.fft.ifft(np.fft.fft(u)),
    "masked": netcdf_variable,
    "Series": lambda x, u, _: pd.Series(u),
    "frame": lambda x, u, _: pd.DataFrame(u),
    "DataArray": lambda x, u, _: xr.DataArray(u),
    "savetxt": saved(".txt", lambda p, x, u: np.savetxt(p, u)),
    "savetxt, %.12g": saved(".txt", lambda p, x, u: np.savetxt(p, u, "%.12g")),
    "tofile": saved(".txt", lambda p, x, u: u.tofile(p, sep=",")),
    "save": saved(".npy", lambda p, x, u: np.save(p, u)),
    "savez": saved(".npz", lambda p, x, u: np.savez_compressed(p, u)),
    "savemat": saved(".mat", lambda p, x, u: savemat(p, {"y": u})),
    "to_netcdf": saved(".nc", lambda p, x, u: xr.DataArray(u).to_netcdf(p)),
    "Series.to_csv": saved(".csv", lambda p, x, u: pd.Series(u).to_csv(p)),
    "Series.to_csv, no index": saved(".csv", lambda p, x, u: pd.Series(u).to_csv(p, index=False)),
    "Series.to_csv, no header": saved(
        ".csv", lambda p, x, u: pd.Series(u).to_csv(p, header=False), ":2"
    ),
    "to_csv": saved(".csv", lambda p, x, u: pd.DataFrame({"eta": u}).to_csv(p)),
    "R's write.csv": lines(
        ".csv", lambda x, u: ['"","x"', *(f'"{i}",{v:.15g}' for i, v in enumerate(u, 1))]
    ),
    "R's write.csv, no row names": lines(".csv", lambda x, u: ['"x"', *(f"{v:.15g}" for v in u)]),
    "Fortran": lines(".7", lambda x, u: [f"{u.size:12}", *map(fortran, u)]),
    "Fortran, one record": lines(".7", lambda x, u: [u.size, "".join(map(fortran, u))]),
}
