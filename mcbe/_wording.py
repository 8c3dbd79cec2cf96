"""Numbers as the terminal, the figures and the report write them."""

import math
from collections.abc import Iterable, Mapping

NOT_FOUND = "not found"


def format_number(value: float | None, digits: int = 4) -> str:
    """A number to `digits` significant figures, with an exponent only for the very small or very large."""
    if value is None or not math.isfinite(value):
        return NOT_FOUND
    if 10 ** (digits - 1) <= abs(float(f"{value:.{digits}g}")) < 1e12:
        return f"{value:,.0f}"
    return f"{value:#.{digits}g}"


def format_estimate(value: float, error: float) -> str:
    """A value as text, with its Monte Carlo error where it has one."""
    if not error > 1e-9 * abs(value):
        return format_number(value)
    places = 1 - math.floor(math.log10(error))
    if places > 6 or error > 1e9:
        return f"{format_number(value)} ± {error:.1e}"
    return f"{value:,.{max(places, 0)}f} ± {error:,.{max(places, 0)}f}"


def format_percent(share: float, error: float = math.nan) -> str:
    """A share as a percentage, with any error. Only none reads as 0%, and only all as 100%."""
    if not math.isfinite(share):
        return NOT_FOUND
    text = "<0.1%" if 0 < share < 0.0005 else ">99.9%" if 0.9995 <= share < 1 else f"{share:.1%}"
    return f"{text} ± {max(100 * error, 0.1):.1f}" if math.isfinite(error) else text


def counted(count: int, noun: str = "trial") -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def by_owner(cautions: Mapping[str, Iterable[str]]) -> list[str]:
    """The cautions of several structures, each once. One that not all of them have starts with their names."""
    owners: dict[str, list[str]] = {}
    for name, texts in cautions.items():
        for text in dict.fromkeys(texts):
            owners.setdefault(text, []).append(name)
    return [
        text
        if len(names) == len(cautions)
        else f"Structure{'s' * (len(names) > 1)} {', '.join(names)}: {text}"
        for text, names in owners.items()
    ]
