"""What any pool of workers offers, be they threads of this process or a Dask cluster."""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

from mcbe._errors import McbeError
from mcbe._progress import progress_bar

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Task:
    """A task that has ended. `future.result()` gives what it returned."""

    function: Callable[..., Any]
    item: Any
    future: Any

    def killed_workers(self) -> bool:
        """Whether Dask gave it up because workers kept dying under it. Any other failure is raised."""
        return False


class TaskStream(Protocol):
    """Calls `function(shared, item)` on workers, and yields each task as it ends."""

    def add(self, function: Callable[..., Any], items: Iterable[Any]) -> None: ...

    def __iter__(self) -> Iterator[Task]: ...


class Pool(ABC):
    """Workers that run tasks. `connect` makes one."""

    @property
    @abstractmethod
    def threads(self) -> int:
        """How many tasks can run at once just now."""

    @abstractmethod
    def stream(
        self, shared: Any, prepare: Callable[[], None] | None = None
    ) -> contextlib.AbstractContextManager[TaskStream]:
        """Opens a queue of tasks, none of which may change `shared`.

        Each process gets `shared` once, and calls `prepare` before its first task.
        """

    def map(
        self,
        function: Callable[[Shared, Item], Result],
        shared: Shared,
        items: Sequence[Item],
        *,
        unit: str,
        size: Callable[[Item], int] = lambda _: 1,
        prepare: Callable[[], None] | None = None,
        progress: bool = True,
    ) -> list[Result]:
        """The result of `function(shared, item)` for each item, in order.

        Each adds `size(item)` to the progress bar.
        """
        results = {}
        total = sum(map(size, items))
        with (
            self.stream(shared, prepare) as stream,
            progress_bar(total, unit, progress) as advance,
        ):
            stream.add(_mapped, [(function, position, item) for position, item in enumerate(items)])
            for task in stream:
                _, position, item = task.item
                if task.killed_workers():
                    raise McbeError(f"workers kept dying on these {unit}; give them more memory or time")
                results[position] = task.future.result()
                advance(size(item))
        return [results[position] for position in range(len(items))]


def _mapped(shared: Any, work: tuple[Callable[[Any, Any], Any], int, Any]) -> Any:
    function, _, item = work
    return function(shared, item)
