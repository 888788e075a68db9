"""Campaigns on a cluster that is started here, and that outlives edits to the dialect."""

import re
import sys
import threading
from dataclasses import replace

import pytest

from translator.cli import main
from translator.fuzz import cluster as cluster_module
from translator.fuzz.campaign import PoolError
from translator.fuzz.case import Target
from translator.fuzz.parcel import pack
from translator.fuzz.shards import Shard

distributed = pytest.importorskip("distributed")

SETTINGS = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "processes": False}

DIALECT = """
from pathlib import Path
from interp import I64, Dialect, Integer, host
import beside
from parts import noise

mine = Dialect("mine")
mine.instruction("push", Integer(I64))(beside.push)
SEED = int(Path(__file__).with_name("seed.rom").read_text())

@mine.instruction("draw")
def draw(vm):
    vm.push(noise.draw(SEED))
"""
NOISE = """
import os
from interp import I64, host

@host(returns=I64)
def draw(seed):
    return seed
"""


@pytest.fixture
def cluster():
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, protocol="tcp://", **SETTINGS
    ) as started:
        yield started


def test_an_edited_dialect_is_the_one_that_is_fuzzed(hotchunk, cluster, tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "mine.py").write_text(DIALECT)
    (tmp_path / "seed.rom").write_text("7")
    (tmp_path / "beside.py").write_text("def push(vm, number):\n    vm.push(number)\n")
    (tmp_path / "parts/noise.py").write_text(NOISE)
    words = "fuzz", "--dialect=mine.py", "--seed=1", "--examples=5", "--shrink-seconds=0"
    result = hotchunk(*words, "--scheduler", cluster.scheduler_address)
    assert result.returncode == 0, result.stdout + result.stderr

    unsteady = NOISE.replace("return seed", "return int.from_bytes(os.urandom(4))")
    (tmp_path / "parts/noise.py").write_text(unsteady)
    result = hotchunk(*words, "--scheduler", cluster.scheduler_address)
    assert result.returncode == 1, result.stdout + result.stderr
    assert re.search(r"replay: hotchunk check \S+ --dialect mine.py ", result.stdout)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"versions": {"hotchunk": "0" * 12}}, "has hotchunk [0-9a-f]{12}, and not 0{12}"),
        ({"versions": {"hypothesis": "1.0"}}, "has hypothesis .*, and not 1.0"),
        ({"modules": {"pickle": "stale"}}, "another version of the module pickle"),
    ],
)
def test_a_worker_with_other_code_is_refused(cluster, change, said):
    parcel = replace(pack([Target("calc")], []), **change)
    pool = cluster_module.ClusterPool(cluster.scheduler_address, parcel)
    try:
        with pytest.raises(PoolError, match=said):
            pool.result(pool.submit(Shard(Target("calc"), "seed", 1)))
    finally:
        pool.close()


def test_a_module_from_elsewhere_is_compared_and_not_sent(tmp_path, monkeypatch):
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib/far_away.py").write_text("")
    (tmp_path / "unused.py").write_text("")
    (tmp_path / "mine.py").write_text("import far_away, interp\nmine = interp.Dialect('mine')")
    monkeypatch.syspath_prepend(tmp_path / "lib")
    target = Target(f"{tmp_path}/mine.py:mine")
    parcel = pack([target], [])
    assert [list(files) for files in parcel.folders.values()] == [["mine.py"]]
    assert parcel.difference(target) == ""
    (tmp_path / "lib/far_away.py").write_text("edited = True")
    assert "far_away" in parcel.difference(target)
    del sys.modules["far_away"]


@pytest.mark.parametrize(
    ("leaving", "said"), [("workers", "has had no workers"), ("all", "scheduler does not answer")]
)
def test_a_campaign_ends_if_the_cluster_goes(cluster, monkeypatch, capfd, leaving, said):
    submit = cluster_module.ClusterPool.submit
    leave = threading.Thread(target=cluster.close if leaving == "all" else lambda: cluster.scale(0))

    def submit_and_leave(pool, shard):
        future = submit(pool, shard)
        if leave.ident is None:
            monkeypatch.setattr(cluster_module, "PATIENCE", 1.0 if leaving == "workers" else 5.0)
            leave.start()
        return future

    monkeypatch.setattr(cluster_module.ClusterPool, "submit", submit_and_leave)
    words = ["fuzz", "--dialect=calc", "--examples=1e9", "--scheduler", cluster.scheduler_address]
    assert main(words) == 2
    leave.join()
    assert said in capfd.readouterr().err
