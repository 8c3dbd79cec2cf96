"""Threads of this process under Dask's threaded scheduler, which needs no cluster and opens no socket."""

import contextlib
import multiprocessing.pool
import queue
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future
from functools import partial
from typing import Any

import dask.threaded

from mcbe._ensemble.run.pool import Pool, Task

Graph = dict[Any, Any]
"""Dask's form: each key has a tuple of a function and the keys whose results it takes."""
_POLL_SECONDS = 0.1
"""The longest single wait. On Windows, Ctrl-C cannot interrupt a wait that has no end."""


class ThreadPool(Pool):
    def __init__(self, count: int) -> None:
        self._count = count

    @property
    def threads(self) -> int:
        return self._count

    def compute(self, graph: Graph, outputs: list[Any]) -> None:
        """Runs the tasks that lead to `outputs`. After an error or Ctrl-C it does not wait for those under way."""
        with multiprocessing.pool.ThreadPool(self._count) as workers:
            dask.threaded.get(graph, outputs, pool=workers)

    @contextlib.contextmanager
    def stream(self, shared: Any, prepare: Callable[[], None] | None = None) -> Iterator["_ThreadStream"]:
        if prepare:
            prepare()
        stream = _ThreadStream(self, shared)
        try:
            yield stream
        finally:
            stream.is_cancelled = True


class _ThreadStream:
    """A queue of tasks on threads. The graph runs in the background, so results can be taken and freed one by one."""

    def __init__(self, pool: ThreadPool, shared: Any) -> None:
        self._pool, self._shared = pool, shared
        self._waiting: list[tuple[Callable[..., Any], Any]] = []
        self._ended: queue.SimpleQueue[Task | BaseException] = queue.SimpleQueue()
        self.is_cancelled = False

    def add(self, function: Callable[..., Any], items: Iterable[Any]) -> None:
        self._waiting.extend((function, item) for item in items)

    def _call(self, function: Callable[..., Any], item: Any) -> None:
        if self.is_cancelled:
            raise CancelledError
        future: Future[Any] = Future()
        future.set_result(function(self._shared, item))
        self._ended.put(Task(function, item, future))

    def _compute(self, graph: Graph) -> None:
        try:
            self._pool.compute(graph, list(graph))
        except BaseException as error:
            self._ended.put(error)

    def _next_ended(self) -> Task:
        while True:
            with contextlib.suppress(queue.Empty):
                ended = self._ended.get(timeout=_POLL_SECONDS)
                if isinstance(ended, BaseException):
                    raise ended
                return ended

    def __iter__(self) -> Iterator[Task]:
        while self._waiting:
            graph = {("task", k): (partial(self._call, *call),) for k, call in enumerate(self._waiting)}
            self._waiting = []
            threading.Thread(target=self._compute, args=(graph,), daemon=True).start()
            for _ in graph:
                yield self._next_ended()
