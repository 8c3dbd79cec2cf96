"""Tables and values as JSON, in which None stands for "not found"."""

import json
from typing import Any

import pandas as pd

from mcbe._plain import plain_values


def rows_by_label(table: pd.DataFrame) -> dict[str, dict[str, Any]]:
    return plain_values(table.to_dict("index"), for_json=True)


def print_json(value: Any) -> None:
    print(json.dumps(plain_values(value, for_json=True), indent=2, allow_nan=False))
