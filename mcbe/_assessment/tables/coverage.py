"""Warnings of series that do not reach over the model's years."""

from collections.abc import Collection, Iterator, Mapping

import pandas as pd


def early_ending(
    name: str,
    catches: pd.Series,
    file: str,
    last_year: int,
    assumed: Collection[int] = (),
    other_fix: str = "",
) -> Iterator[str]:
    """A warning if a fleet's catches stop before the model's last year. F is `assumed` in some other years.

    A fleet may close, but a table that was not brought up to date looks the same, and flatters the status.
    """
    known = catches.dropna()
    end = int(known.index[-1])
    unfished = [year for year in range(end + 1, last_year + 1) if year not in assumed]
    if unfished and (known.iloc[-1] > 0 or any(end < year < unfished[0] for year in assumed)):
        to_the_end = len(unfished) == last_year - unfished[0] + 1
        when = f"from {unfished[0]} on" if to_the_end else f"in {spans(unfished)}"
        yield (
            f"Fleet {name} has no value after {end}, so its F is 0 {when}. If it did stop, say so "
            f"with a catch of 0 for {unfished[0]} in {file}; if not, add the catches{other_fix}."
        )


def late_start(
    catches: Mapping[str, pd.DataFrame], first_year: int, assumed: Collection[int] = ()
) -> Iterator[str]:
    """A warning if no fleet has a catch in the model's first years. Any one fleet may well begin late."""
    begins = min([*assumed, *(table["year"][table["observed"].notna()].min() for table in catches.values())])
    if begins > first_year:
        yield (
            f"No fleet has a value before {begins}, so nothing is caught in {spans(range(first_year, begins))}. If "
            f"that is so, give a catch of 0 for those years in {next(iter(catches))}; if not, add the catches."
        )


def unobserved_end(years_with_data: Collection[int], last_year: int, what: str) -> Iterator[str]:
    """A warning if the last years have no data on how the stock is doing. Any one survey may well end."""
    if len(years_with_data) and (end := max(years_with_data)) < last_year:
        yield (
            f"No {what} has data after {end}, so the status of {last_year} rests on the catches alone since then. "
            "If there are later data, add them."
        )


def spans(numbers: Collection[int]) -> str:
    """Whole numbers as short text, as in "1990, 1993-1996"."""
    ordered = sorted(numbers)
    firsts = [number for number in ordered if number - 1 not in numbers]
    lasts = [number for number in ordered if number + 1 not in numbers]
    return ", ".join(f"{a}" if a == b else f"{a}-{b}" for a, b in zip(firsts, lasts, strict=True))
