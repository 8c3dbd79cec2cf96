"""Writes an .rdat: an R list that `dget` reads, and that `parse_rdat` reads back."""

import json
import math
import re
from typing import Any

import numpy as np
import pandas as pd

_PER_LINE = 10


def rdat_text(content: dict[str, Any], digits: int = 15) -> str:
    """The content as an R list. A dict becomes a list, a Series a named vector, and NaN NA.

    A DataFrame becomes a matrix if its columns are labelled by numbers, and otherwise a data frame.
    """
    return _text(content, digits) + "\n"


def _text(value: Any, digits: int) -> str:
    if isinstance(value, pd.DataFrame):
        rows, columns = ([str(label) for label in labels] for labels in value.axes)
        if all(re.fullmatch(r"[-+.\de]+", label) for label in columns):
            cells, labels = _text(value.to_numpy().ravel(order="F"), digits), _text(rows, digits)
            shape = f"dim = c({len(rows)}L, {len(columns)}L)"
            return f"structure({cells},\n{shape}, dimnames = list({labels}, {_text(columns, digits)}))"
        cells = _text({name: column.to_numpy() for name, column in value.items()}, digits)
        return f'structure({cells},\nclass = "data.frame", row.names = {_text(rows, digits)})'
    if isinstance(value, dict | pd.Series):
        items = ",\n".join(
            f"{_text(str(key), digits)} = {_text(item, digits)}" for key, item in value.items()
        )
        return f"{'list' if isinstance(value, dict) else 'c'}({items})"
    if isinstance(value, np.ndarray | list):
        numbers = [_text(item, digits) for item in np.asarray(value).tolist()]
        lines = (", ".join(numbers[start : start + _PER_LINE]) for start in range(0, len(numbers), _PER_LINE))
        return "c(" + ",\n".join(lines) + ")"
    if isinstance(value, str):
        # R reads these escapes in any locale, but takes no pairs of surrogates.
        escaped = json.dumps(value, ensure_ascii=False)
        return re.sub(r"[^\x00-\x7f]", lambda letter: f"\\U{ord(letter[0]):08x}", escaped)
    return f"{value:.{digits}g}" if math.isfinite(value) else "NA_real_"
