"""Runs shards on a Dask cluster, whose workers must have the same hotchunk."""

from __future__ import annotations

import os
import tempfile
import threading
import time
from concurrent.futures import Future
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from translator.fuzz.campaign import PoolError
from translator.fuzz.parcel import Parcel
from translator.fuzz.shards import GENERATING, Shard, run_shard
from translator.fuzz.tally import Finding, Tally
from translator.fuzz.worker import Worker, WorkerDiedError, WorkerFailedError

PATIENCE = 10.0
"""Seconds to wait for the scheduler, and for a worker whenever it has none."""
REMEDY = "install the same hotchunk and libraries on the scheduler and workers, and restart them"


class ClusterPool:
    """Raises OSError if there is no scheduler at the address, or it has no workers."""

    def __init__(self, address: str, parcel: Parcel) -> None:
        distributed = import_module("distributed")  # whose client has no annotations to check
        self._client = distributed.Client(address, timeout=PATIENCE, set_as_default=False)
        try:
            self._client.wait_for_workers(1, timeout=PATIENCE)
        except BaseException:
            self._client.close()
            raise
        self.size = sum(self._client.nthreads().values())
        self._executor = self._client.get_executor(pure=False)
        self._campaign = os.urandom(16).hex()
        self._parcel = parcel
        self._last_seen = time.monotonic()

    def submit(self, shard: Shard) -> Future[Tally]:
        self._require_scheduler()
        future: Future[Tally] = self._executor.submit(_run, shard, self._campaign, self._parcel)
        return future

    def result(self, future: Future[Tally]) -> Tally:
        try:
            return future.result()
        except (PoolError, WorkerDiedError, WorkerFailedError):
            raise
        except Exception as error:
            self._require_scheduler()
            reason = f"the cluster could not run a batch: {type(error).__name__}: {error}"
            raise PoolError(reason, REMEDY) from error

    def check(self) -> None:
        """Dask would keep the work for ever, in case a worker came."""
        self._require_scheduler()
        try:
            if self._client.sync(self._client.scheduler.ncores, callback_timeout=PATIENCE):
                self._last_seen = time.monotonic()
        except (OSError, AttributeError) as error:  # a client that has lost it sets it to None
            raise PoolError("the cluster's scheduler does not answer") from error
        if time.monotonic() - self._last_seen > PATIENCE:
            raise PoolError(f"the cluster has had no workers for {PATIENCE:g} seconds")

    def _require_scheduler(self) -> None:
        if self._client.status != "running":
            raise PoolError("the cluster's scheduler does not answer")

    def close(self) -> None:
        self._client.close()  # the scheduler then drops what is left of the work


class _Bench:
    """A campaign's files, and a process that has imported no other copy of them."""

    def __init__(self, campaign: str, parcel: Parcel) -> None:
        self.campaign = campaign
        self.folder = tempfile.TemporaryDirectory(prefix="hotchunk-dialect-")
        self.worker = Worker(parcel.unpack(Path(self.folder.name)))

    def close(self) -> None:
        self.worker.close()
        self.folder.cleanup()


_this_thread = threading.local()


def _run(shard: Shard, campaign: str, parcel: Parcel) -> Tally:
    """What a thread of the cluster does with each shard."""
    _refuse(parcel.other_version())
    bench: _Bench | None = getattr(_this_thread, "bench", None)
    if bench is None or bench.campaign != campaign:
        if bench is not None:
            bench.close()
        bench = _this_thread.bench = _Bench(campaign, parcel)
    target = parcel.relocate(shard.target, Path(bench.folder.name))
    _refuse(bench.worker.call(GENERATING, parcel.difference, target))
    tally = run_shard(replace(shard, target=target), bench.worker, threading.Event())
    tally.findings = [
        Finding(replace(case, target=shard.target), problem) for case, problem in tally.findings
    ]
    return tally


def _refuse(difference: str) -> None:
    if difference:
        raise PoolError(f"a worker of the cluster {difference}", REMEDY)
