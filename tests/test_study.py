"""The workflow, started from Python."""

import signal
import threading
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
from PIL import Image

import gkdv

SWEEP = {
    "studies": ["sweep"],
    "problem": {"equation": "u_t + u*u_x + u_xxx = 0", "u0": "A*sin(x)"},
    "sweep": {"over": {"A": np.array([1 / 3])}, "times": (0,), "n": 16, "tau": 0.1},
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def dates(pattern):
    return {file: file.stat().st_mtime_ns for file in Path("results").glob(pattern)}


@pytest.mark.slow
def test_it_returns_the_datasets_and_only_the_configs_style_redraws():
    config = SWEEP | {
        "sweep": SWEEP["sweep"] | {"times": (0.1,)},
        "style": Path("journal.mplstyle"),
    }
    run = gkdv.solve(u0="sin(x)/3", k=2, eps=1, n=16, tau=0.1, t_end=0.1)
    Path("matplotlibrc").write_text("figure.facecolor: red\nsavefig.bbox: tight\ntext.usetex: True")
    computed = []
    for inches in (3, 4):
        config["style"].write_text(f"figure.figsize: {inches}, 2\nsavefig.dpi: 50\n")
        sweep = gkdv.study(config, cores=1)["sweep"]
        assert sweep["A"].item() == 1 / 3
        assert sweep["max_u"].item() == pytest.approx(
            gkdv.evaluate(run, 4096).max().item(), rel=1e-6
        )
        with Image.open("results/figures/sweep.png") as picture:
            assert picture.width == 50 * inches
            assert picture.convert("RGB").getpixel((0, 0)) == (255, 255, 255)
        computed.append(dates("*/*.nc"))
    assert computed[0] == computed[1] != {}


@pytest.mark.parametrize(
    ("config", "cores", "message"),
    [
        (SWEEP | {"studys": ["sweep"]}, None, "unknown key 'studys'; did you mean studies"),
        (SWEEP | {"problem": {"u0": "sin(x"}}, None, "u0"),
        (SWEEP | {"problem": {"u0": np.sin}}, None, "problem: u0: a config holds numbers"),
        (SWEEP | {"style": "absent.mplstyle"}, None, "style: there is no file"),
        ("absent.yaml", None, "there is no file"),
        (["sweep"], None, "config: expected a dict"),
        (SWEEP, 0, "cores: must be a whole number"),
    ],
)
def test_a_bad_config_is_refused_before_any_work(config, cores, message):
    with pytest.raises(ValueError, match=message):
        gkdv.study(config, cores)
    assert not list(Path().iterdir())


@pytest.mark.slow
def test_an_interrupt_leaves_a_checkpoint_and_no_process():
    long = {"times": [1e4], "tau": 1e-4, "scheme": "etdrk4"}
    config = SWEEP | {"sweep": SWEEP["sweep"] | long, "checkpoint_seconds": 0.1}
    started = []

    def interrupt():
        deadline = time.monotonic() + 300
        while not dates("checkpoints/*.npz") and time.monotonic() < deadline:
            time.sleep(0.1)
        started.extend(psutil.Process().children(recursive=True))
        psutil.Process().send_signal(signal.SIGINT)

    # Started in the background, the tests would ignore the signal.
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        gkdv.study(config, cores=1)
    signal.signal(signal.SIGINT, earlier)
    assert len(started) >= 2 and dates("checkpoints/*.npz")
    assert not psutil.wait_procs(started, timeout=10)[1]
