"""u0 files as people save them."""

import numpy as np
import pytest
import xarray as xr

from gkdv.inputs.profile import read_profile

DOMAIN = (0.0, 2.0)
X = np.arange(33) / 16  # With the right end point.
U = np.round(np.exp(np.sin(np.pi * X + 0.3)) - 1, 12)


def rows(separator=",", count=32):
    return [f"{x}{separator}{u}" for x, u in zip(X[:count], U, strict=False)]


def text(*lines, end="\n"):
    return end.join(lines) + end


CLEAN = text("x,u", *rows())
SAVED = {
    "clean": CLEAN.encode(),
    "byte-order mark": text(*rows()).encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "code page": text("Höhe über Null", "x,u", *rows()).encode("cp1252"),
    "crlf": text("x,u", *rows(), end="\r\n").encode(),
    "decimal commas": text("x;u", *rows(";")).replace(".", ",").encode(),
    "decimal commas, u alone": text(*map(str, U[:-1])).replace(".", ",").encode(),
    "title": text("Run 7 of 2024, wave tank", "", "x (m),u (m/s)", *rows()).encode(),
    "blank rows": text("", "x,u", ",", *rows()[:5], "", *rows()[5:], ",", "").encode(),
    "tabs": text(*rows("\t")).encode(),
    "spaces": text("# x u", *rows("   ")).encode(),
    "quoted": text(*(f'"{row}"' for row in rows('","'))).encode(),
    "u before x": text("u,x", *(",".join(row.split(",")[::-1]) for row in rows())).encode(),
    "with an index": text(",x,u", *(f"{i},{row}" for i, row in enumerate(rows()))).encode(),
    "index and remarks": text(",u,Remarks", *(f"{row},checked" for row in rows())).encode(),
    "title over pandas' header": text("Wave tank", '"","0"', *rows()).encode(),
    "with remarks": text("x,u,Remarks", *(f"{row},checked" for row in rows())).encode(),
    "with one remark": text("x;Remarks;u", f"0;see log 2;{U[0]}", *rows(";;")[1:]).encode(),
    "with a row of units": text("x,u", "m,1/s", *rows()).encode(),
    "title that mentions u": text("u, measured", "gauge 2", *map(str, U[:-1])).encode(),
    "u alone": text(*map(str, U[:-1])).encode(),
    "right end repeated": text(*rows(count=33)).encode(),
    "right end repeated, u alone": text("u", *map(str, U)).encode(),
}


@pytest.mark.parametrize("form", SAVED)
def test_text_file_gives_the_clean_samples(tmp_path, form):
    (path := tmp_path / "u0.csv").write_bytes(SAVED[form])
    assert read_profile(path, DOMAIN).given.tolist() == U[:-1].tolist()


@pytest.mark.parametrize("count", [32, 33])
def test_binary_files_and_arrays_give_the_clean_samples(tmp_path, count):
    x, u = X[:count], U[:count]
    labelled = xr.DataArray(u, {"x": x}, name="height")
    np.save(tmp_path / "u.npy", u)
    np.save(tmp_path / "xu.npy", np.column_stack([x, u]))
    labelled.to_netcdf(tmp_path / "u.nc")
    for u0 in (*map(str, tmp_path.iterdir()), u, list(u), labelled):
        assert read_profile(u0, DOMAIN).given.tolist() == U[:-1].tolist()


@pytest.mark.parametrize("count", [15, 16, 100])
def test_any_number_of_samples_is_interpolated(count):
    x = np.linspace(0, 2, count, endpoint=False)
    state = read_profile(np.sin(3 * np.pi * x), DOMAIN).state(8)
    np.testing.assert_allclose(state, [0, 0, 0, -0.5j, 0], atol=1e-15)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (rows()[:7] + rows()[8:], "not evenly spaced: it goes from 0.375 to 0.5"),
        (rows()[:16], r"does not cover the domain.*set domain to \[0, 1\]"),
        (rows()[::-1], "x must increase"),
        ([*rows()[:3], "0.1875,nan", *rows()[4:]], "line 4 has 'nan'"),
        ([*rows()[:3], "0.1875,", *rows()[4:]], "line 4 does not fill"),
        (["0.0,O.34", *rows()[1:]], "line 1 has 'O.34'"),
        ([f"{row},1" for row in rows()], "unclear which part is u"),
        (["0", "0", "0", "1", "0", "0", "0"], "unclear whether the last.*add an x column"),
        (["x,u", "about 0.0,0.34", *rows()[1:]], "line 2 has 'about 0.0'"),
        (["u", "about 0.34", *map(str, U[1:-1])], "line 2 has 'about'"),
        (["x", *map(str, X[:-1])], "only its x column holds values"),
        (["x,u", *(f"{x}," for x in X[:-1])], "only its x column holds values"),
        ([",u", *(f"{x}," for x in X[:-1])], "only its index column holds values"),
        ([",u", "about 0.0,0.34", *rows()[1:]], "line 2 has 'about 0.0'"),
        (["x,u"], "no rows of numbers"),
    ],
)
def test_ambiguous_file_is_refused_by_name(tmp_path, lines, message):
    (path := tmp_path / "u0.txt").write_text(text(*lines))
    with pytest.raises(ValueError, match=f"u0.txt: .*{message}"):
        read_profile(path, DOMAIN)


def test_pickles_are_not_loaded(tmp_path):
    np.save(tmp_path / "u.npy", np.array([{}, {}]), allow_pickle=True)
    with pytest.raises(ValueError, match="not an array of numbers"):
        read_profile(tmp_path / "u.npy", DOMAIN)
