"""The names of F limits, such as "Fmsy" and "F40%"."""

import re
from typing import Annotated

from pydantic import BeforeValidator


def spr_percent(limit: str) -> float | None:
    """The percentage in a limit's name: 40.0 for "F40%", and None for a limit that is no SPR proxy."""
    match = re.fullmatch(r"F(\d\d?(?:\.\d+)?)%", limit)
    return float(match[1]) if match and float(match[1]) > 0 else None


ONE_MINUS_M = "1 - M"

MSY = "Fmsy"


def fixed_f(limit: str) -> float | None:
    """The F of a limit that is given as a number: 0.31 for "F=0.31", and None for any other limit."""
    match = re.fullmatch(r"F=(\d*\.?\d+(?:e-\d+)?)", limit)
    return float(match[1]) if match and float(match[1]) > 0 else None


def limit_name(given: object) -> str:
    """The one spelling of a limit. Raises ValueError for what is none."""
    limit = str(given)
    if percent := spr_percent(limit):
        return f"F{percent:g}%"
    if not isinstance(given, str) and (f := fixed_f(f"F={limit}")):
        return f"F={f}"
    if limit not in (MSY, "Fmax", "F0.1") and not fixed_f(limit):
        raise ValueError(
            f'{given!r} is not a limit; give "Fmsy", "Fmax", "F0.1", a proxy such as "F40%", or an F above 0'
        )
    return limit


Limit = Annotated[str, BeforeValidator(limit_name)]
