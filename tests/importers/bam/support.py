"""Reads an .rdat, and writes a changed one in the dialect of R 4's dput."""

import math
import re
import tomllib

import numpy as np
import pandas as pd

from mcbe._formats.rdat import parse_rdat
from mcbe._formats.text import Text


def read_rdat(shared, stock):
    return parse_rdat(Text.read(shared / "stocks" / stock / "bam.rdat"))


def write_rdat(content, file):
    # The fine grids of F are most of a file, and every hundredth point serves as well.
    thinned = {
        key: content[key].iloc[::100]
        for key in ("eq.series", "pr.series")
        if len(content.get(key, ())) > 2000
    }
    file.parent.mkdir(exist_ok=True)
    file.write_text(_dput(content | thinned), encoding="utf-8")
    return file


def _dput(value):
    if isinstance(value, pd.DataFrame) and all(
        re.fullmatch(r"[\d.]+", str(label)) for label in value.columns
    ):
        labels = f"list({_dput(value.index.to_numpy())}, {_dput(value.columns.to_numpy())})"
        cells = _dput(value.to_numpy().ravel(order="F"))
        return f"structure({cells}, dim = c({len(value)}L, {value.shape[1]}L), dimnames = {labels})"
    if isinstance(value, pd.DataFrame):
        columns = _dput({name: column.to_numpy() for name, column in value.items()})
        return f'structure({columns}, class = "data.frame", row.names = c(NA, -{len(value)}L))'
    if isinstance(value, dict | pd.Series):
        items = ",\n".join(f"`{key}` = {_dput(item)}" for key, item in value.items())
        return f"{'list' if isinstance(value, dict) else 'c'}({items})"
    if isinstance(value, np.ndarray):
        return f"c({', '.join(map(_dput, value.tolist()))})"
    if isinstance(value, str):
        return f'"{value}"'
    return "NA" if math.isnan(value) else f"{value:.7g}"


def document(imported):
    return tomllib.loads((imported.folder / "assessment.toml").read_text(encoding="utf-8"))
