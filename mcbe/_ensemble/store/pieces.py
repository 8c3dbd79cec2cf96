"""Walks through a dataset's trials, so that no more than a few thousand are in memory."""

from collections.abc import Callable, Iterator

import xarray as xr

from mcbe._progress import progress_bar

TRIALS_AT_ONCE = 2000
_QUIET_PIECES = 5


def in_pieces(trials: xr.Dataset, doing: str = "") -> Iterator[xr.Dataset]:
    """The dataset in order, in at least one piece. With `doing`, a long walk shows how many "trials `doing`"."""
    count = trials.sizes["trial"]
    with progress_bar(
        count, f"trials {doing}", bool(doing) and count > _QUIET_PIECES * TRIALS_AT_ONCE
    ) as advance:
        for first in range(0, max(count, 1), TRIALS_AT_ONCE):
            yield (piece := trials.isel(trial=slice(first, first + TRIALS_AT_ONCE)))
            advance(piece.sizes["trial"])


def piecewise(work: Callable[[xr.Dataset], xr.Dataset], dataset: xr.Dataset) -> xr.Dataset:
    """Does `work` a few thousand trials at a time. It must treat each trial alone."""
    if dataset.sizes.get("trial", 0) <= TRIALS_AT_ONCE:
        return work(dataset)
    return xr.concat([work(piece).copy(deep=True) for piece in in_pieces(dataset)], "trial", "minimal")
