"""Lines up new values for a column of a table with its cells: by their labels, or else by their shape."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mcbe._assessment.findings import listed
from mcbe._assessment.inputs import Block
from mcbe._assessment.tables.headers import plain, single_label, stands_for

Floats = NDArray[np.float64]
Axes = dict[str, Floats]
"""The year, the age or the bin of each cell, for as many of these as tell the cells apart."""
_FIRST_YEAR = 1600


class Misfit(ValueError):
    """New values that cannot be lined up with the cells. Its message says why, and what to give."""


def aligned(values: Any, table: pd.DataFrame, block: Block) -> Floats:
    """The values in the shape of the block's cells. They may be a number, a list, an array, or labelled."""
    axes = _axes(table, block)
    try:
        if hasattr(values, "to_pandas"):  # An array of xarray's.
            values = values.to_pandas()
        if isinstance(values, Mapping):
            values = pd.Series(values)
        if isinstance(values, pd.Series | pd.DataFrame):
            cells = _by_label(_long(values, axes, block), axes, block)
        else:
            cells = _by_shape(np.asarray(values, dtype=float), axes, block.slots.size)
    except Misfit:
        raise
    except (TypeError, ValueError):
        raise Misfit(f"give one number, or a list of {block.slots.size}") from None
    return cells.reshape(block.slots.shape)


def _axes(table: pd.DataFrame, block: Block) -> Axes:
    rows, width = table.loc[block.rows], len(block.columns)
    axes = {key: np.repeat(rows[key].to_numpy(float), width) for key in ("year", "age") if key in rows}
    return axes | ({"bin": np.tile(np.array(block.columns, dtype=float), len(rows))} if width > 1 else {})


def _by_shape(values: Floats, axes: Axes, size: int) -> Floats:
    if values.ndim == 0:
        return np.full(size, values)
    shape = {name: len(np.unique(labels)) for name, labels in axes.items()}
    sides = [side for side in values.shape if side > 1]
    if values.size != size:
        raise Misfit(f"give one number, or a list of {size}")
    if len(sides) > 1 and sides != list(shape.values()):
        wanted = " by ".join(f"{count} {name}s" for name, count in shape.items())
        raise Misfit(f"the values are shaped {values.shape}, and its cells are {wanted}; give them that way")
    return values


def _long(values: pd.Series | pd.DataFrame, axes: Axes, block: Block) -> pd.Series:
    """The values as one Series: a row for each value, with a level of the index for each of its labels."""
    if isinstance(values, pd.DataFrame):
        if keys := [column for column in values if _axis_named(column, axes)]:
            values = values.set_index(keys)
        if len(block.columns) == 1 and block.columns[0] in values:
            values = values[block.columns[0]]
        elif values.shape[1] == 1:
            values = values.iloc[:, 0]
        else:
            values = pd.Series(values.stack(future_stack=True))
    return values.astype(float)


def _axis_named(name: object, axes: Axes) -> str | None:
    """The axis that a label's name stands for. In a composition, ages and lengths are bins."""
    words = [
        word for word in ("year", "age", "length", "bin") if isinstance(name, str) and _means(name, word)
    ]
    return next((axis for word in words for axis in (word, "bin") if axis in axes), None)


def _means(name: str, word: str) -> bool:
    return plain(name) == word or stands_for(name, word)


def _numbers(labels: pd.Index) -> Floats:
    """The labels as years, ages or lengths; NaN for one that is none of these."""
    if isinstance(labels, pd.DatetimeIndex | pd.PeriodIndex):
        return labels.year.to_numpy(float)
    return np.array([single_label(str(label)) or np.nan for label in labels], dtype=float)


def _by_label(values: pd.Series, axes: Axes, block: Block) -> Floats:
    levels = [values.index.get_level_values(level) for level in range(values.index.nlevels)]
    if len(levels) == 1 and levels[0].name is None and len(values) == block.slots.size:
        if sorted(map(str, levels[0])) == sorted(map(str, block.rows)):  # It was taken from the table itself.
            return values.set_axis(levels[0].astype(int)).loc[block.rows].to_numpy()
        if len(axes) > 1 and _only_count(_numbers(levels[0]), None):
            return values.to_numpy()
    if len(levels) > len(axes):  # A level with one label, such as the series' name, tells no cells apart.
        levels = [level for level in levels if level.nunique() > 1 or _axis_named(level.name, axes)]
    labels = _matched(levels, axes) if len(levels) == len(axes) else {}
    if labels.keys() != axes.keys():
        raise Misfit(f"its cells go by {' and '.join(axes)}; label the values so, or give a plain list")
    given = pd.Series(values.to_numpy(), pd.MultiIndex.from_arrays([labels[name] for name in axes]))
    wanted = pd.MultiIndex.from_arrays(list(axes.values()))
    faults = {
        "several values are given": given.index[given.index.duplicated()],
        "there is no cell": given.dropna().index.difference(wanted),
        "no value is given": wanted.difference(given.index),
    }
    for fault, places in faults.items():
        if len(places):
            shown = listed("/".join(f"{label:g}" for label in place) for place in places)
            raise Misfit(f"{fault} for {'/'.join(axes)} {shown}; give one value for each of its cells")
    return given.reindex(wanted).to_numpy()


def _only_count(labels: Floats, axis: Floats | None) -> bool:
    """Whether these labels merely number their rows in order, so that position is all that they say."""
    own = pd.unique(labels)
    if not (np.diff(own) > 0).all() or not own.max() < _FIRST_YEAR:
        return False
    return axis is None or (len(own) == len(set(axis)) and (own[0] == 0 or set(own).isdisjoint(axis)))


def _matched(levels: list[pd.Index], axes: Axes) -> Axes:
    """Each level's labels, under the axis that its name or its labels show it to be."""

    def axis_of(level: pd.Index) -> str | None:
        are_years = "year" in axes and bool((_numbers(level) > _FIRST_YEAR).all())
        return _axis_named(level.name, axes) or ("year" if are_years else None)

    names = [axis_of(level) for level in levels]
    left = [name for name in axes if name not in names]
    matched = {}
    for level, name in zip(levels, names, strict=True):
        axis, labels = name or left.pop(0), _numbers(level)
        if np.isnan(labels).any():
            raise Misfit(f'"{level[np.isnan(labels)][0]}" is no {axis}; leave it out, or give a plain list')
        if name is None and set(labels) != set(axes[axis]) and _only_count(labels, axes[axis]):
            labels = np.unique(axes[axis])[pd.factorize(labels)[0]]
        matched[axis] = labels
    return matched
