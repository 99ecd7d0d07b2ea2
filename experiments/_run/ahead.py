"""Train agents before their turn. Training keeps one core busy, and the rest of a run can use the others."""

import threading
import time
from collections.abc import Callable, Hashable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from typing import Any

from longcycle.experiments._outputs import Task

Maker = Callable[[Callable[[float], None]], Any]  # it is given a function to call with the share that is done


class Ahead:
    """Makes policies in one thread beside the caller's, in the order given."""

    def __init__(self) -> None:
        self._pool, self._closed = ThreadPoolExecutor(1), threading.Event()
        self._jobs: dict[Hashable, Future[tuple[Any, float]]] = {}
        self._shares: dict[Hashable, float] = {}

    def start(self, key: Hashable, make: Maker) -> None:
        def report(share: float) -> None:
            if self._closed.is_set():
                raise CancelledError
            self._shares[key] = share

        def timed() -> tuple[Any, float]:
            started = time.perf_counter()
            return make(report), time.perf_counter() - started

        self._jobs[key] = self._pool.submit(timed)

    def __contains__(self, key: Hashable) -> bool:
        return key in self._jobs

    def finish(self, key: Hashable, task: Task) -> Any:
        """Wait for the policy, or raise what its making raised. The task takes the making's own time."""
        job = self._jobs.pop(key)
        while not wait([job], timeout=0.2).done:
            task.reach(self._shares.get(key, 0.0))
        policy, task.seconds = job.result()
        return policy

    def close(self) -> None:
        """What is under way stops at its next report."""
        self._closed.set()
        self._pool.shutdown(cancel_futures=True)
