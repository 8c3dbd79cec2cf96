"""Sends tasks to a Dask client's workers, and hands them back as they end."""

import contextlib
import functools
import hashlib
import itertools
import pickle
import queue
import threading
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import cloudpickle
import dask
from distributed import Client, Future, KilledWorker
from threadpoolctl import threadpool_limits

from mcbe._ensemble.run.pool import Pool, Task
from mcbe._ensemble.run.software import ADVICE, check_software, software
from mcbe._errors import McbeError
from mcbe._progress import say

_MOST_IN_FLIGHT = 10_000
"""Enough for an adaptive cluster to see that it should grow, and a bound on the scheduler's memory."""
_POLL_SECONDS = 0.1
_QUIET_SECONDS = 5
_unpacking = threading.Lock()


@functools.lru_cache(maxsize=1)
def _unpack(parcel: bytes) -> Any:
    """Unpacks and checks what the tasks share, once in each process, so a late worker is prepared like the first."""
    drivers_software, content = pickle.loads(parcel)
    check_software(drivers_software)
    shared, prepare = pickle.loads(content)
    if prepare:
        prepare()
    threadpool_limits(1)
    return shared


def _call(item: Any, *results: Any, function: Callable[..., Any], parcel: bytes) -> Any:
    with _unpacking:
        shared = _unpack(parcel)
    return function(shared, item, *results)


class ClientTask(Task):
    def killed_workers(self) -> bool:
        if self.future.status == "cancelled":
            raise McbeError("the Dask scheduler dropped the work, or the connection to it was lost")
        error = self.future.exception() if self.future.status == "error" else None
        if error is None or isinstance(error, KilledWorker):
            return error is not None
        if isinstance(error, RuntimeError) and "deserialization of the task graph" in str(error):
            raise McbeError(f"the Dask scheduler cannot load mcbe. {ADVICE}") from error
        raise error


class ClientStream:
    """Calls `function(shared, item)` on workers. Yields each task as it ends, and takes more meanwhile."""

    def __init__(self, pool: "ClientPool", parcel: Future, limit: int) -> None:
        self._pool, self._parcel, self._limit = pool, parcel, limit
        self._name, self._numbers = uuid.uuid4().hex, itertools.count()
        self._waiting: deque[tuple[Callable[..., Any], Any]] = deque()
        self._running: dict[Any, Task] = {}
        self._ended: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def add(self, function: Callable[..., Any], items: Iterable[Any]) -> None:
        self._waiting.extend((function, item) for item in items)

    def add_next(self, function: Callable[..., Any], item: Any, after: Sequence[Task]) -> None:
        """Adds a task ahead of all that wait. It also gets the results of `after`, which stay on the workers."""
        self._submit(function, [item], [[task.future] for task in after], priority=1)

    def _submit(
        self, function: Callable[..., Any], items: list[Any], results: list[list[Future]], priority: int
    ) -> None:
        # Fresh keys, or Dask would reuse an equal task's result and skip its writes.
        keys = [(f"{function.__name__}-{self._name}", next(self._numbers)) for _ in items]
        futures = self._pool.client.map(
            _call, items, *results, key=keys, priority=priority, function=function, parcel=self._parcel
        )
        for item, future in zip(items, futures, strict=True):
            self._running[future.key] = ClientTask(function, item, future)
            future.add_done_callback(lambda ended: self._ended.put(ended.key))

    def _refill(self) -> None:
        room = self._limit - len(self._running)
        if room > self._limit // 10:  # In batches, since each submission has its own cost.
            batch = [self._waiting.popleft() for _ in range(min(room, len(self._waiting)))]
            for function, pairs in itertools.groupby(batch, key=lambda pair: pair[0]):
                self._submit(function, [item for _, item in pairs], [], priority=0)

    def __iter__(self) -> Iterator[Task]:
        while self._waiting or self._running:
            self._refill()
            self._pool.watch()
            try:
                key = self._ended.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            yield self._running.pop(key)

    def cancel(self) -> None:
        """Cancels the tasks that are left, by letting go of their futures."""
        for task in self._running.values():
            task.future.release()


class ClientPool(Pool):
    """A Dask client, with the care of the cluster behind it."""

    def __init__(
        self, client: Client, limit: int | None, supervise: Callable[[], None] | None = None
    ) -> None:
        """Wraps a client. At most `limit` tasks run at once.

        `supervise` is called each second; it raises to give up.
        """
        self.client, self._limit, self._supervise = client, limit, supervise
        self._parcel: tuple[bytes, Future] | None = None
        self._next_look = self._last_worker = time.monotonic()
        self._said_waiting = True  # The wait for the first worker is a stage of its own.

    @property
    def threads(self) -> int:
        try:
            connected = sum(self.client.nthreads().values())
        except (OSError, RuntimeError, AttributeError) as error:
            raise McbeError("the connection to the Dask scheduler was lost") from error
        return min(connected, self._limit or connected)

    def watch(self) -> None:
        now = time.monotonic()
        if now < self._next_look:
            return
        self._next_look = now + 1
        if self._supervise:
            self._supervise()
        if self.threads:
            self._last_worker, self._said_waiting = now, False
        elif now - self._last_worker > _QUIET_SECONDS and not self._said_waiting:
            self._said_waiting = True
            say("No worker is left. Waiting for another to connect...")

    def wait_for_a_worker(self) -> None:
        while not self.threads:
            self.watch()
            time.sleep(_POLL_SECONDS)

    def check_workers(self, check: Callable[..., None], *arguments: Any) -> None:
        """Runs a quick check on each worker that has connected, and raises the first failure."""
        for worker, outcome in self.client.run(check, *arguments, on_error="return").items():
            if isinstance(outcome, McbeError):
                raise outcome
            if outcome is not None and not isinstance(outcome, OSError):  # That is a worker that just left.
                raise McbeError(f"the worker at {worker} cannot load this mcbe ({outcome}). {ADVICE}")

    def _send(self, content: bytes) -> Future:
        """Sends content to the workers. Tasks that follow each other with the same content share one copy of it."""
        digest = hashlib.sha256(content).digest()
        if self._parcel is None or self._parcel[0] != digest or self._parcel[1].status == "error":
            # A task's result and not scattered data, which would die with the workers that hold it.
            # Dask takes any large task for data that is sent again and again, and would advise against that.
            with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 PB"}):
                self._parcel = digest, self.client.submit(bytes, content, pure=False)
        return self._parcel[1]

    @contextlib.contextmanager
    def stream(
        self, shared: Any, prepare: Callable[[], None] | None = None, limit: int | None = None
    ) -> Iterator[ClientStream]:
        """Opens a queue of tasks, of which at most `limit` run at once."""
        parcel = self._send(pickle.dumps((software(), cloudpickle.dumps((shared, prepare)))))
        stream = ClientStream(self, parcel, limit or self._limit or _MOST_IN_FLIGHT)
        try:
            yield stream
        finally:
            stream.cancel()
