"""The cells of a data frame, whose labels are read as a file's header and first columns are."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from mcbe._assessment.tables.cells import Cells, check_size, split_cells
from mcbe._assessment.tables.headers import count_columns, plain


def frame_cells(frame: pd.DataFrame, file: str, columns: Collection[str], series: Collection[str]) -> Cells:
    """A frame's cells, with its header as row 1, as it would be in a file. Its numbers are kept as they are."""
    check_size(len(frame), frame.shape[1], file)
    named = [*_index_columns(frame), *((_heading(label), column) for label, column in frame.items())]
    header, texts = [heading for heading, _ in named], [_texts(column) for _, column in named]
    wanted = {plain(name) for name in (*columns, *series)}
    is_headed = count_columns(map(plain, filter(None, header)), wanted) > 0
    if not is_headed and all(dtype.kind == "O" for dtype in frame.dtypes):
        # It was read from a file with a title, so its real header is among its rows.
        return split_cells(frame.to_csv(index=False, lineterminator="\n"), file, columns, series)
    rows = [list(row) for row in zip(*texts, strict=True)]
    kept = [position for position, row in enumerate(rows) if any(row) and not row[0].startswith("#")]
    check_size(len(kept), len(header), file)
    cells = Cells([(1, header), *((position + 2, rows[position]) for position in kept)], ",", None)
    for ids, (_, column) in zip(cells.grid[1:].T, named, strict=True):
        if column.dtype.kind in "fiu":
            cells.numbers[ids] = column.to_numpy(float, na_value=np.nan)[kept]
    return cells


def _index_columns(frame: pd.DataFrame) -> list[tuple[str, pd.Series]]:
    """The index as columns, unless it only counts the rows or a column repeats it."""
    if isinstance(frame.index, pd.RangeIndex) and frame.index.name is None and frame.index.start == 0:
        return []
    levels = map(frame.index.get_level_values, range(frame.index.nlevels))
    return [
        (_heading(level.name), pd.Series(getattr(level, "year", level)))
        for level in levels
        if level.name not in list(frame.columns)
    ]


def _heading(label: object) -> str:
    """A label as text. One of several levels, as `pivot` makes them, reads as "cv trawl" or as "trawl"."""
    if isinstance(label, tuple):
        parts = [text for text in map(_heading, label) if text]
        return " ".join(part for part in parts if part != "observed" or len(parts) == 1)
    return "" if label is None else _text(label)


def _text(value: object) -> str:
    is_real = isinstance(value, float | np.floating)
    return str(value).removesuffix(".0") if is_real else str(value).strip()


def _texts(column: pd.Series) -> list[str]:
    """The cells as messages quote them. The layout is told from these too."""
    cells = zip(column.tolist(), column.isna().tolist(), strict=True)
    return ["" if is_missing else _text(value) for value, is_missing in cells]
