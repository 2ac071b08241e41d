"""A job that is forked from a server behaves as one that starts afresh, and outlives nobody."""

import json
import os
import shutil
import signal
import subprocess
from pathlib import Path

import psutil
import pytest
from support.workflow import Project, assert_group_ends, is_alive, wait_until

from gkdv.inputs.fingerprint import PACKAGE
from gkdv.pipeline.launch import client
from gkdv.pipeline.launch.servers import RUNS, STEPS, SWITCH, Servers, command_for
from gkdv.runs import job
from gkdv.runs.files import store
from gkdv.runs.specs.request import parse_request

PROBLEM = {"u0": "sin(x)", "k": 2, "eps": 0.5, "t_end": 0.1}
# In a job it says where it runs, and then does what the environment names.
SCHEME = """
import atexit, ctypes, json, os, sys, time
import numpy as np

if "HDF5_USE_FILE_LOCKING" in os.environ:
    unflushed = open("unflushed.txt", "w")
    unflushed.write("kept")
    atexit.register(unflushed.close)

class Probe:
    def __init__(self, equation, tau):
        if "HDF5_USE_FILE_LOCKING" not in os.environ:
            return
        seen = {"pid": os.getpid(), "parent": os.getppid(), "spoiled": hasattr(np, "spoiled")}
        seen["is_fork"] = "gkdv.pipeline.launch.preload" in sys.modules
        np.spoiled = True
        print("hello", os.environ.get("WORD"))
        with open(f"{os.getpid()}.part", "w") as file:
            json.dump(seen | {"random": np.random.random()}, file)
        os.rename(file.name, f"{os.getpid()}.seen")

    def step(self, u_hat):
        action = os.environ.get("ACTION")
        if action == "crash":
            ctypes.string_at(0)
        elif action == "exit":
            os._exit(7)
        elif action == "linger":
            time.sleep(0.05)
        return u_hat
"""


class Launcher:
    """It starts run jobs as Snakemake does, beside a server in the working folder."""

    def __init__(self):
        Path("probe.py").write_text(SCHEME)
        self.servers, before = Servers(), set(psutil.Process().children())
        self.servers.start(RUNS)
        (self.server,) = set(psutil.Process().children()) - before
        self.folder = Path(os.environ[client.SERVERS])

    def start(self, task, environment=(), prefix=""):
        Path("setup.json").write_text(json.dumps(job.describe_setup([task], [], 60)))
        described = map(json.dumps, (task.canonical(), job.describe_source(task)))
        arguments = [*described, "setup.json", f"r/runs/{task.name}.nc", "job.log"]
        return subprocess.Popen(
            ["bash", "-c", f"{prefix} exec env {command_for(RUNS, arguments)}"],
            env={**os.environ, **dict(environment)},
            stdout=subprocess.PIPE,
            text=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )

    def probe(self, prefix="", **environment):
        """Returns the client, and what its job saw."""
        steps = 10**5 if environment.get("ACTION") == "linger" else 1
        task = parse_request(**PROBLEM, n=16, tau=0.1 / steps, scheme="probe.py:Probe")
        process = self.start(task, environment, prefix)
        wait_until(lambda: list(Path().glob("*.seen")))
        (file,) = Path().glob("*.seen")
        seen = json.loads(file.read_text())
        file.unlink()
        return process, seen

    def is_forked(self, **options):
        process, seen = self.probe(**options)
        assert process.wait() == 0
        return seen["is_fork"]


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("launch"))
        launcher = Launcher()
        yield launcher
        launcher.servers.close()
    assert not launcher.folder.exists() and not is_alive(launcher.server.pid)


@pytest.fixture
def own(tmp_path, monkeypatch):
    """A folder for a server that the test may spoil."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv(client.SERVERS, "")  # So that the shared server's is put back.
    return tmp_path


def test_only_the_user_can_reach_the_server(shared):
    status = shared.folder.stat()
    assert (status.st_uid, status.st_mode & 0o777) == (os.getuid(), 0o700)
    assert [each.laddr for each in shared.server.net_connections("inet")] == []


def test_each_job_has_its_own_state_environment_and_streams(shared):
    drawn = set()
    for word in ("one", "two"):
        process, seen = shared.probe(WORD=word)
        assert process.communicate()[0] == f"hello {word}\n" and process.returncode == 0
        assert seen["parent"] == shared.server.pid and not seen["spoiled"]
        assert Path("unflushed.txt").read_text() == "kept"
        drawn.add(seen["random"])
    assert len(drawn) == 2


@pytest.mark.parametrize("method", [{"accuracy": 1e-6}, {"n": 32, "tau": 0.01}])
def test_a_forked_run_has_the_bits_of_a_fresh_one(shared, method):
    task, found = parse_request(**PROBLEM, **method), []
    for environment in ({}, {client.SERVERS: "none"}):
        assert shared.start(task, environment).wait() == 0
        run = store.read(file := Path(f"r/runs/{task.name}.nc"))
        found.append([run.attrs[key] for key in ("checksum", "engine", "evaluations", "versions")])
        file.unlink()
    assert found[0] == found[1]


def workers_after(launcher, **changed):
    """Runs one small job of gkdv's own, and returns the workers that then wait for another."""
    process = launcher.start(task := parse_request(**PROBLEM | changed, accuracy=1e-4))
    assert process.communicate()[0] == "" and process.returncode == 0
    run = store.read(Path(f"r/runs/{task.name}.nc"))
    return {each.pid for each in launcher.server.children() if is_alive(each.pid)}, run


def test_small_runs_share_a_worker_but_no_state_and_no_log(own):
    launcher = Launcher()
    try:
        first, run = workers_after(launcher)
        log = Path("job.log").rename("first.log").read_text()
        assert len(first) == 1 and workers_after(launcher, eps=0.7)[0] == first
        assert Path("first.log").read_text() == log
        assert Path("job.log").read_text().count("done in") == 1
        again, rerun = workers_after(launcher)
        assert again == first and rerun.attrs["checksum"] == run.attrs["checksum"]
    finally:
        launcher.servers.close()
    assert not any(map(is_alive, first))


@pytest.mark.parametrize("mishap", ["user's code", "failure", "kill"])
def test_a_worker_that_may_be_spoilt_takes_no_other_job(shared, mishap):
    (pid,) = workers_after(shared)[0] or workers_after(shared)[0]  # The first may have been old.
    if mishap == "user's code":
        process, seen = shared.probe()
        assert process.wait() == 0 and seen["pid"] == pid
    elif mishap == "failure":
        task = parse_request(**PROBLEM, accuracy=1e-4)
        assert shared.start(task, prefix="mv setup.json lost.json;").wait() == 1
    else:
        os.kill(pid, signal.SIGKILL)
    wait_until(lambda: not psutil.pid_exists(pid))
    assert len(workers_after(shared)[0]) == 1


def test_no_server_has_a_second_thread(own):
    """With pyarrow installed, importing pandas starts one unless its allocator is told not to."""
    servers, before = Servers(), set(psutil.Process().children())
    servers.start(STEPS)
    try:
        (server,) = set(psutil.Process().children()) - before
        assert servers.run(STEPS, ["absent.json", "1", "job.log"], None) == 1  # It has loaded.
        assert server.num_threads() == 1
        assert server.environ()["JE_ARROW_MALLOC_CONF"] == "background_thread:false"
    finally:
        servers.close()


def test_a_server_is_started_anew_if_the_workflow_has_moved(own, monkeypatch):
    launcher = Launcher()
    try:
        (moved := own / "workdir").mkdir()
        monkeypatch.chdir(moved)
        Path("probe.py").write_text(SCHEME)
        launcher.servers.start(RUNS)
        assert not is_alive(launcher.server.pid) and launcher.is_forked()
    finally:
        launcher.servers.close()


@pytest.mark.parametrize(("action", "code"), [("crash", -signal.SIGSEGV), ("exit", 7)])
def test_a_crash_ends_its_own_job_and_no_other(shared, action, code):
    other, seen = shared.probe(ACTION="linger")
    assert shared.probe(ACTION=action)[0].wait() == code
    assert is_alive(seen["pid"]) and shared.is_forked()
    other.kill()
    other.wait()
    wait_until(lambda: not is_alive(seen["pid"]))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_to_the_command_reaches_the_job(shared, number):
    process, seen = shared.probe(ACTION="linger")
    process.send_signal(number)
    assert process.wait() in (128 + number, -number) and not is_alive(seen["pid"])


@pytest.mark.parametrize("prefix", ["export PYTHONWARNINGS=ignore;", "ulimit -t 999;"])
def test_a_job_under_other_conditions_starts_afresh(shared, prefix):
    assert not shared.is_forked(prefix=prefix)


@pytest.mark.slow
def test_after_an_edit_to_the_source_no_job_is_forked_though_it_is_undone(own, monkeypatch):
    package = shutil.copytree(PACKAGE, own / "src/gkdv")
    monkeypatch.setenv("PYTHONPATH", str(package.parent))
    launcher = Launcher()
    try:
        assert launcher.is_forked()
        (file := package / "numerics/schemes/cn.py").write_text(file.read_text())
        assert not launcher.is_forked()
    finally:
        launcher.servers.close()


SWEEP = {
    "studies": ["sweep"],
    "problem": {"u0": "sin(x)"},
    "sweep": {"over": {"eps": [1, 2, 3]}, "times": [1], "scheme": "probe.py:Probe", "n": 16},
}


@pytest.mark.slow
@pytest.mark.parametrize("victim", ["snakemake", "server", "ctrl-c", "terminate"])
def test_the_workflow_leaves_no_process_and_no_socket(tmp_path, tmp_path_factory, victim):
    project = Project(tmp_path, SWEEP | {"sweep": SWEEP["sweep"] | {"tau": 1e-5}})
    (tmp_path / "probe.py").write_text(SCHEME)
    temporary = tmp_path_factory.mktemp("t")
    with subprocess.Popen(
        project.command(),
        cwd=tmp_path,
        env=project.environment | {"ACTION": "linger", "TMPDIR": str(temporary)},
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            wait_until(lambda: len(list(tmp_path.glob("*.seen"))) == 2)
            jobs = [json.loads(file.read_text()) for file in tmp_path.glob("*.seen")]
            (server,) = {each["parent"] for each in jobs}
            assert all(each["is_fork"] for each in jobs) and list(temporary.glob("gkdv-*"))
            if victim == "server":  # Its jobs end with it, and are started afresh.
                os.kill(server, signal.SIGKILL)
                wait_until(lambda: len(list(tmp_path.glob("*.seen"))) == 4)
                wait_until(lambda: not any(is_alive(each["pid"]) for each in jobs))
            if victim == "snakemake":
                process.kill()
            else:
                os.killpg(process.pid, signal.SIGTERM if victim == "terminate" else signal.SIGINT)
            assert_group_ends(process.pid)
        finally:
            if any(is_alive(int(file.stem)) for file in tmp_path.glob("*.seen")):
                os.killpg(process.pid, signal.SIGKILL)
    assert not list(temporary.glob("gkdv-*"))


@pytest.mark.slow
@pytest.mark.parametrize("flag", ["--list-rules", "--dag", "no_such_target"])
def test_a_call_that_runs_no_job_leaves_no_server(tmp_path, tmp_path_factory, flag):
    project = Project(tmp_path, SWEEP | {"sweep": SWEEP["sweep"] | {"tau": 1}})
    (tmp_path / "probe.py").write_text(SCHEME)
    temporary = tmp_path_factory.mktemp("t")
    environment = project.environment | {"TMPDIR": str(temporary)}
    with subprocess.Popen(
        [*project.command(), flag], cwd=tmp_path, env=environment, start_new_session=True
    ) as process:
        process.wait()
    with pytest.raises(ProcessLookupError):
        os.killpg(process.pid, 0)
    assert not list(temporary.glob("gkdv-*"))


@pytest.mark.slow
def test_forking_can_be_turned_off(tmp_path):
    project = Project(tmp_path, SWEEP | {"sweep": SWEEP["sweep"] | {"tau": 1}})
    (tmp_path / "probe.py").write_text(SCHEME)
    assert project.call(project.command(), {SWITCH: "0"}).returncode == 0
    assert len(list(tmp_path.glob("*.seen"))) == 3
    for file in tmp_path.glob("*.seen"):
        assert not json.loads(file.read_text())["is_fork"]
