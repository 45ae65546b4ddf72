"""Against a real scheduler and real worker processes, all on loopback."""

import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from pathlib import Path
from unittest.mock import Mock

import pytest

import vflproofs
from vflproofs.checking import cluster
from vflproofs.errors import ClusterError, InputError

distributed = pytest.importorskip("distributed")
LOOPBACK = "--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes = folder, []
        file = folder / "scheduler.json"
        self.scheduler = self.start("scheduler", "--port=0", f"--scheduler-file={file}")
        until(lambda: file.exists() and file.read_text().endswith("}"))
        self.address = json.loads(file.read_text())["address"]
        self.client = distributed.Client(self.address, set_as_default=False)

    def start(self, role, *words, **variables):
        """In a folder of its own, so that no relative path is shared."""
        (home := self.folder / f"{role}{len(self.processes)}").mkdir()
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *words, *LOOPBACK]
        with (home / "log").open("w") as log:
            child = subprocess.Popen(command, cwd=home, env=os.environ | variables, stderr=log)
        self.processes.append(child)
        return child

    def workers(self, count, threads=1, **variables):
        words, before = (
            (self.address, "--no-nanny", f"--nthreads={threads}"),
            self.client.nthreads(),
        )
        started = [self.start("worker", *words, **variables) for _ in range(count)]
        self.client.wait_for_workers(len(before) + count, timeout=120)
        return started

    def finished(self):
        """Tasks, by the worker's process id."""
        return dict(
            self.client.run(
                lambda dask_worker: (os.getpid(), dask_worker.state.executed_count)
            ).values()
        )

    def close(self):
        with suppress(Exception):
            self.client.close(1)
        for each in self.processes:
            each.kill()
            each.wait()


def until(condition):
    end = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.05)


@pytest.fixture
def dask(tmp_path_factory):
    with closing(Cluster(tmp_path_factory.mktemp("dask"))) as made:
        yield made


def saved(folder):
    return json.loads(Path(folder, "results.json").read_bytes())


def test_one_claim_spreads_over_the_workers_and_a_killed_one_loses_nothing(cli, dask):
    words = "verify", "thm2.ls", "--examples=1100"
    victim, survivor = dask.workers(2)

    def kill():
        until(lambda: min(dask.finished().values()) >= 3)
        victim.send_signal(signal.SIGSTOP)  # so that it is sure to die with tasks in hand
        until(lambda: any(dask.client.processing().values()))
        victim.kill()
        until(lambda: len(dask.client.nthreads()) == 1)
        return dask.finished()[survivor.pid]

    with ThreadPoolExecutor() as aside:
        then = aside.submit(kill)
        assert cli(*words, "--scheduler", dask.address, "--out=there")[::2] == (0, "")
    assert then.result() < dask.finished()[survivor.pid]
    cli(*words, "--jobs=1", "--out=here")
    assert saved("there") == saved("here")
    assert saved("here")["results"][0]["cases"] > 900


def test_a_worker_with_threads_and_no_files_gives_the_local_results(cli, dask, rng):
    dask.workers(1, threads=3)
    rows = [f"{a:.4f},{b:.4f},{c:.4f},{a + b > 1}" for a, b, c in rng.random((60, 3))]
    Path("mine.csv").write_text("\n".join(["a,b,c,y", *rows]))
    for words in (
        ["verify", "lem3", "thm1.projection", "--examples=20", "--table=mine.csv", "--label=y"],
        ["reproduce", "bounds", "blackbox", "--dataset=wine", "--quick"],
    ):
        before = sum(dask.finished().values())
        there = cli(*words, "--scheduler", dask.address, f"--out={words[0]}/there")
        assert sum(dask.finished().values()) > before
        assert there[::2] == cli(*words, "--jobs=1", f"--out={words[0]}/here")[::2]
        assert there[0] == 0
        assert saved(f"{words[0]}/there") == saved(f"{words[0]}/here")
    assert "Hypothesis" not in (dask.folder / "worker1" / "log").read_text()


def test_a_compared_function_travels_to_the_workers(cli, dask):
    dask.workers(1)
    Path("my.py").write_text("def f(A, b):\n    return [[0.25] * A.shape[1]] * len(b)\n")
    words = "audit my.py:f --kind=batch --dataset=wine --size=4 --no-ranking --only=in_box --quiet"
    assert cli(*words.split(), "--max-features=2", "--scheduler", dask.address) == (0, "", "")
    assert sum(dask.finished().values()) >= 4
    y = {curve["series"]: curve["y"][0] for curve in saved("reports/audit")["curves"]}
    assert y["f"] == pytest.approx((y["zero"] + y["half"]) / 2 - 1 / 16)


def refused(cli, address):
    code, out, err = cli("verify", "thm2.ls", "--scheduler", address)
    assert (code, out, err.count("\n"), Path("reports").exists()) == (2, "", 1, False)
    return err


@pytest.mark.parametrize("listens", [False, True])
def test_an_unreachable_scheduler_gets_one_line(cli, monkeypatch, listens):
    monkeypatch.setattr(cluster, "CONNECT", 1)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        if listens:
            ours.listen()
        assert "No Dask scheduler answered" in refused(cli, f"127.0.0.1:{ours.getsockname()[1]}")


@pytest.mark.parametrize("address", ["", "127.0.0.1", "http://127.0.0.1:1", "tcp://127.0.0.1:x"])
def test_a_malformed_address_gets_one_line(cli, address):
    assert "such as tcp://127.0.0.1:8786" in refused(cli, address)


def test_without_dask_the_message_says_how_to_get_it(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert '".[dask]"' in refused(cli, "127.0.0.1:1")


def test_a_cluster_without_workers_gets_one_line(cli, dask, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT", 2)
    assert "has no workers" in refused(cli, dask.address)


@pytest.mark.parametrize("package", ["vflproofs", "hypothesis"])
def test_a_worker_with_another_version_is_named(cli, dask, tmp_path, package):
    (info := tmp_path / "other" / f"{package}-0.0.1.dist-info").mkdir(parents=True)
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 0.0.1\n")
    dask.workers(1, PYTHONPATH=str(info.parent))
    (name,) = dask.client.nthreads()
    assert f"The worker {name} has {package} 0.0.1, but" in refused(cli, dask.address)
    assert "it is a worker" in refused(cli, name)


def test_a_users_claims_and_functions_need_no_shared_disk(cli, dask, monkeypatch):
    text = (Path(__file__).parents[2] / "docs" / "tutorial.md").read_text(encoding="utf-8")
    for name, code in re.findall(r"```py\n# (\S+)\n(.*?)```", text, re.S):
        Path(name).write_text(code.replace("def half_star", "def ls"), encoding="utf-8")
    connect = cluster.executor

    def without_the_files(*where):
        for path in Path().glob("*.py"):
            path.unlink()
        return connect(*where)

    monkeypatch.setattr(cluster, "executor", without_the_files)
    dask.workers(1)
    words = "test_mine.py", "--impl=mine.py", "--examples=10", "--scheduler", dask.address
    code, out, _ = cli("verify", *words)
    assert (code, out.splitlines()[-1].endswith("Refuted: ls.")) == (1, True)


def test_a_worker_with_other_source_is_refused_even_if_it_joins_late(cli, dask, tmp_path):
    copy = shutil.copytree(Path(vflproofs.__file__).parent, tmp_path / "other" / "vflproofs")
    (copy / "verification.py").write_text("")
    (first,) = dask.workers(1)
    with cluster.executor(1, dask.address) as executor:
        dask.workers(1, PYTHONPATH=str(copy.parent))
        assert "has vflproofs source" in refused(cli, dask.address)
        first.kill()
        with pytest.raises(InputError, match="that just joined has vflproofs source"):
            executor.submit(int).result()


def test_a_cluster_whose_workers_are_all_lost_ends_the_run(dask, monkeypatch):
    monkeypatch.setattr(cluster, "PATIENCE", 1)
    (worker,) = dask.workers(1)
    with cluster.executor(1, dask.address) as executor:
        waiting = executor.submit(time.sleep, 600)
        until(lambda: any(dask.client.processing().values()))
        worker.kill()
        with pytest.raises(ClusterError, match="no workers left"):
            waiting.result(120)


def test_a_broken_connection_is_told_from_the_error_of_a_task(dask, monkeypatch):
    dask.workers(1)
    with cluster.executor(1, dask.address) as executor:
        with pytest.raises(FileNotFoundError):
            executor.submit(os.stat, "absent").result(120)
        # As it does when the scheduler has gone, and the client has yet to notice.
        monkeypatch.setattr(executor.client, "nthreads", Mock(side_effect=ConnectionResetError))
        with pytest.raises(ClusterError, match="the scheduler went away"):
            executor.submit(time.sleep, 600).result(120)


def test_leaving_early_leaves_nothing_that_waits(dask):
    dask.workers(1)
    with cluster.executor(1, dask.address) as executor:
        threads = set(threading.enumerate())
        waiting = [executor.submit(time.sleep, 600) for _ in range(40)]
        until(
            lambda: (
                dask.client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)) == 16
            )
        )
        assert len(set(threading.enumerate()) - threads) < 16  # not one for each task
    assert all(each.cancelled() for each in waiting[16:])
    until(lambda: not any(dask.client.processing().values()))


@pytest.mark.parametrize(
    ("event", "code", "lines", "message"),  # Ctrl-C first ends the terminal's line
    [("lost", 1, 1, "the scheduler went away"), ("interrupted", 130, 2, "interrupted")],
)
def test_a_run_that_ends_early_says_so_in_one_line(dask, tmp_path, event, code, lines, message):
    dask.workers(1)
    words = "verify", "thm2", "--examples=20000", f"--scheduler={dask.address}"
    with subprocess.Popen(
        [sys.executable, "-m", "vflproofs", *words], cwd=tmp_path, stderr=subprocess.PIPE, text=True
    ) as run:
        until(lambda: sum(dask.finished().values()))
        dask.scheduler.kill() if event == "lost" else run.send_signal(signal.SIGINT)
        try:
            said = run.communicate(timeout=120)[1]
        finally:
            run.kill()
    assert (run.returncode, said.count("\n"), message in said) == (code, lines, True), said
