"""A composition that has a row for each year and bin, turned into one with a column for each bin."""

import re

import numpy as np
import pandas as pd

from mcbe._assessment.findings import listed
from mcbe._assessment.tables.cells import BLANK, Column, Ids
from mcbe._assessment.tables.headers import bin_labels, loose
from mcbe._assessment.tables.numbers import is_number
from mcbe._assessment.tables.spec import Sheet, TableSpec
from mcbe._errors import InputError, Problem

_BIN_HEADER = re.compile(r"(age|len|length|bin)s?(_(bin|class|group|mid|midpoint|yrs?|years|mm|cm|in))*")
_BLANKS = ("", "na", "nan")
_ZERO = re.compile(r"0*[.,]?0*")


def bin_column(columns: list[Column]) -> Column | None:
    """The column that gives each row's age or length, if the table is laid out in that way."""
    if any(bin_labels([column.header for column in columns])):
        return None
    return next((column for column in columns if _BIN_HEADER.fullmatch(loose(column.header))), None)


class LongTable:
    """A composition with a row for each year and bin.

    `named` are the columns that every composition has, and `others` the rest but for that of the `bins`.
    """

    def __init__(
        self, sheet: Sheet, spec: TableSpec, bins: Column, named: dict[str, Column], others: list[Column]
    ) -> None:
        self._sheet, self._spec, self._bins, self._named = sheet, spec, bins, dict(named)
        self._text = sheet.cells.text
        if "year" not in named:
            raise self._error(BLANK, 'the column "year" is missing; add it')
        if not loose(bins.header).startswith(("bin", spec.bin_name[:3])):
            fix = "correct the header, or the composition's kind"
            raise self._error(
                bins.header_id, f'holds {spec.bin_name}s, but this column is "{bins.header}"; {fix}'
            )
        self._row_of, _ = pd.factorize(self._text[named["year"].ids])
        """For each row of the file, that of its year in the new table."""
        self._values = self._value_column(
            [each for each in others if any(map(is_number, set(self._text[each.ids])))]
        )

    def columns(self) -> list[Column]:
        labels = self._labels()
        order = sorted(set(labels), key=float)
        if self._spec.bin_limits:  # An age between two others has no rows if it never had a fish.
            ages = range(self._spec.bin_limits[0], self._spec.bin_limits[1])
            order = sorted(
                {*order, *(str(age) for age in ages if float(order[0]) < age < float(order[-1]))}, key=float
            )
        places = pd.DataFrame({"row": self._row_of, "bin": pd.Index(order).get_indexer(labels)})
        for record in np.flatnonzero(places.duplicated())[:1]:
            year = self._text[self._named["year"].ids[record]]
            message = f"year {year}, {self._spec.bin_name} {labels[record]} is repeated"
            raise self._error(
                self._bins.ids[record], f"{message}; give each once, and each composition its own table"
            )
        grid = np.full((self._row_of.max() + 1, len(order)), BLANK)
        grid[places["row"], places["bin"]] = self._values.ids
        self._require_known_ends(order, is_complete=bool((grid != BLANK).all()))
        by_year = [
            Column(name, each.header_id, self._one_for_each_year(each)) for name, each in self._named.items()
        ]
        return by_year + [
            Column(label, self._bins.header_id, ids) for label, ids in zip(order, grid.T, strict=True)
        ]

    def _error(self, cell: int, message: str) -> InputError:
        return InputError(Problem(self._sheet.file, self._sheet.cells.place(cell), message))

    def _value_column(self, candidates: list[Column]) -> Column:
        if len(candidates) > 1:
            headers = listed(f'"{column.header}"' for column in candidates)
            message = (
                f'any of {headers} could hold the fish of each row; start the headers of all but one with "#"'
            )
            raise self._error(candidates[1].header_id, message)
        fish = self._text[self._named["fish"].ids] if "fish" in self._named else self._row_of
        # The same number on all of a year's rows is that of the whole sample.
        if not candidates and pd.Series(fish).replace("", None).groupby(self._row_of).nunique().max() < 2:
            fix = 'add one headed "count" or "proportion", beside the sample size n'
            message = f"no column has the fish of each row; {fix}"
            raise self._error(self._bins.header_id, message)
        return candidates[0] if candidates else self._named.pop("fish")

    def _labels(self) -> list[str]:
        cells = self._text[self._bins.ids].tolist()
        distinct = list(dict.fromkeys(cells))
        labels = dict(zip(distinct, bin_labels(distinct), strict=True))
        for cell in [cell for cell in distinct if labels[cell] is None][:1]:
            fix = 'give the age or the mid-length, as in "7" or "8+", and remove any row of totals'
            raise self._error(
                self._bins.ids[cells.index(cell)], f'"{cell}" is no {self._spec.bin_name}; {fix}'
            )
        return [str(labels[cell]) for cell in cells]

    def _one_for_each_year(self, column: Column) -> Ids:
        """The cell that has each year's value. Its other rows repeat it or are blank."""
        chosen = column.ids[np.unique(self._row_of, return_index=True)[1]]
        for row, cell in zip(self._row_of, column.ids, strict=True):
            own, first = self._text[cell], self._text[chosen[row]]
            if first.lower() in _BLANKS:
                chosen[row] = cell
            elif own.lower() not in _BLANKS and own.removesuffix(".0") != first.removesuffix(".0"):
                fix = 'give the whole sample\'s on each of its rows, and head the fish of each row "count"'
                raise self._error(cell, f"is {own}, but {first} on an earlier row of that year; {fix}")
        return chosen

    def _require_known_ends(self, order: list[str], is_complete: bool) -> None:
        """Complains if the first or last bin may have been left out.

        The end bins take all the fish beyond them, so one that was left out for having none would change the fit.
        """
        has_zeros = any(cell and _ZERO.fullmatch(cell) for cell in set(self._text[self._values.ids]))
        if not (is_complete or has_zeros or (float(order[0]), float(order[-1])) == self._spec.bin_limits):
            raise self._error(
                self._bins.header_id,
                f"rows without fish are left out, so bins before {order[0]} or after {order[-1]} may be lost; "
                "in any one year, give every bin a row, with 0 where it had no fish",
            )
