"""Runs shards on a Dask cluster, whose workers must have hotchunk and the dialect."""

from __future__ import annotations

from concurrent.futures import Future
from importlib import import_module

from translator.fuzz.shards import Shard, run_shard
from translator.fuzz.tally import Tally

CONNECTING = 10
"""Seconds to wait for the scheduler, and then for its first worker."""


class ClusterPool:
    """Raises OSError if there is no scheduler at the address, or it has no workers."""

    def __init__(self, address: str) -> None:
        distributed = import_module("distributed")  # whose client has no annotations to check
        self._client = distributed.Client(address, timeout=CONNECTING, set_as_default=False)
        try:
            self._client.wait_for_workers(1, timeout=CONNECTING)
        except BaseException:
            self._client.close()
            raise
        self.size = sum(self._client.nthreads().values())
        self._executor = self._client.get_executor(pure=False)

    def submit(self, shard: Shard) -> Future[Tally]:
        future: Future[Tally] = self._executor.submit(run_shard, shard)
        return future

    def close(self) -> None:
        self._executor.shutdown(wait=False)
        self._client.close()
