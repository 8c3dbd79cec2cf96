"""The names of F limits, such as "Fmsy" and "F40%"."""

import re
from typing import Annotated

from pydantic import AfterValidator


def spr_percent(limit: str) -> float | None:
    """40.0 for "F40%"; None for a limit that is no SPR proxy."""
    match = re.fullmatch(r"F(\d\d?(?:\.\d+)?)%", limit)
    return float(match[1]) if match and float(match[1]) > 0 else None


def _known_limit(limit: str) -> str:
    percent = spr_percent(limit)
    if limit not in ("Fmsy", "Fmax", "F0.1") and percent is None:
        raise ValueError(f'{limit!r} is not a limit; give "Fmsy", "Fmax", "F0.1" or a proxy such as "F40%"')
    return limit if percent is None else f"F{percent:g}%"


Limit = Annotated[str, AfterValidator(_known_limit)]
ONE_MINUS_M = "1 - M"

MSY = "Fmsy"
