"""Cuts a campaign into shards, and hands them to local processes or to a Dask cluster."""

from __future__ import annotations

import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field, replace
from itertools import count, islice
from queue import SimpleQueue
from typing import Protocol

from translator.fuzz.case import Target
from translator.fuzz.mutate.corpus import Sample
from translator.fuzz.shards import Shard, run_shard
from translator.fuzz.tally import Tally
from translator.fuzz.worker import Worker

SHARD_SIZES = (10, 10, 40, 40, 100)
"""The first are small, so that a short campaign gets round to every dialect."""
TICK = 0.5


@dataclass(frozen=True)
class Campaign:
    """It ends at `examples` programs or after `seconds`, whichever is given and comes first."""

    targets: Sequence[Target]
    seed: int
    examples: int | None
    seconds: float | None
    shrink_seconds: float
    corpora: Mapping[Target, tuple[Sample, ...]] = field(default_factory=dict)
    is_thorough: bool = False

    def shards(self) -> Iterator[Shard]:
        """The dialects take turns, and share the examples evenly."""
        quotas = [
            None if self.examples is None else len(range(index, self.examples, len(self.targets)))
            for index in range(len(self.targets))
        ]
        done = 0
        for round in count():
            size = SHARD_SIZES[min(round, len(SHARD_SIZES) - 1)]
            sizes = [size if quota is None else min(size, quota - done) for quota in quotas]
            if max(sizes) <= 0:
                return
            for target, programs in zip(self.targets, sizes, strict=True):
                if programs > 0:
                    seed = f"{self.seed}/{target.dialect().name}/{round}"
                    corpus = self.corpora.get(target, ())
                    shrinking, is_thorough = self.shrink_seconds, self.is_thorough
                    yield Shard(target, seed, programs, None, shrinking, corpus, done, is_thorough)
            done += size


class PoolError(Exception):
    """A pool cannot go on. The arguments are the reason, and perhaps a remedy."""


class Workers(Protocol):
    """Somewhere that runs `size` shards at a time."""

    size: int

    def submit(self, shard: Shard) -> Future[Tally]: ...
    def result(self, future: Future[Tally]) -> Tally: ...
    def close(self) -> None: ...
    def check(self) -> None:
        """Raise PoolError if what was submitted will never be done."""


class LocalPool:
    """A thread for each job, which draws recipes and waits on a worker process."""

    def __init__(self, jobs: int) -> None:
        self.size = jobs
        self._threads = ThreadPoolExecutor(jobs)
        self._stop = threading.Event()
        self._workers = [Worker() for _ in range(jobs)]
        self._idle: SimpleQueue[Worker] = SimpleQueue()
        for worker in self._workers:
            self._idle.put(worker)

    def submit(self, shard: Shard) -> Future[Tally]:
        return self._threads.submit(self._run, shard)

    def result(self, future: Future[Tally]) -> Tally:
        return future.result()

    def check(self) -> None:
        """A worker that dies or hangs is replaced, so every shard ends."""

    def _run(self, shard: Shard) -> Tally:
        worker = self._idle.get()
        try:
            return run_shard(shard, worker, self._stop)
        finally:
            self._idle.put(worker)

    def close(self) -> None:
        self._stop.set()
        for worker in self._workers:
            worker.kill()
        self._threads.shutdown()
        for worker in self._workers:
            worker.close()


def run_campaign(campaign: Campaign, pool: Workers) -> Iterator[tuple[Target, Tally] | None]:
    """Gives each shard's tally as it ends, and None at least once a TICK."""
    deadline = time.monotonic() + (float("inf") if campaign.seconds is None else campaign.seconds)
    shards = campaign.shards()
    running: dict[Future[Tally], Target] = {}
    while True:
        if (left := deadline - time.monotonic()) > 0:
            for shard in islice(shards, pool.size - len(running)):
                running[pool.submit(replace(shard, seconds=left))] = shard.target
        if not running:
            return
        try:
            finished, _ = wait(running, TICK, FIRST_COMPLETED)
        except KeyboardInterrupt:
            pool.close()  # a shard that was shrinking a finding still hands over what it has
            stopped = [each for each in running if each.done() and not each.cancelled()]
            yield from ((running[it], it.result()) for it in stopped if not it.exception())
            raise
        yield from ((running.pop(each), pool.result(each)) for each in finished)
        if not finished:
            pool.check()
        yield None
