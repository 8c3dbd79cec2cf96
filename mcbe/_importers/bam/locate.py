"""Finds where BAM's .dat holds each of mcbe's inputs, so that a trial's .dat differs from it only in tokens."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcbe._assessment.inputs import Inputs
from mcbe._formats.dat import Dat
from mcbe._formats.names import words
from mcbe._formats.numbers import NOISE, Array, misfits
from mcbe._importers.bam.draft import Draft
from mcbe._models.bam.placement import Placement

_M = "natural_mortality.m"
_LIKELY_COLUMNS = {
    "m": "set M",
    "maturity": "maturity f",
    "male_maturity": "maturity m",
    "share_female": "prop f",
}
_MOST_PARTS = 5
Cells = NDArray[np.int64]
"""The cell of an input that each token holds; −1 for none."""


class _Search:
    def __init__(self, dat: Dat) -> None:
        self.dat = dat
        self.placements: list[Placement] = []
        self._fields = {(field.start, len(field.tokens)): name for name, field in dat.fields.items()}

    def start(self, values: ArrayLike, likely_name: str, usual: tuple[int, ...] = ()) -> int | None:
        """The one place that holds `values`. Among several, a `usual` place or the template's name decides."""
        count, starts = np.size(values), self.dat.starts(values)
        whole = [start for start in starts if (start, count) in self._fields]
        if self._fields and (whole or count < 3):  # A longer run may be part of a field, as in a peel.
            starts = whole
        elif count == 1:
            taken = {token for placement in self.placements for token in placement.tokens}
            starts = [start for start in starts if start not in taken and self._is_alone(start)]
        if expected := [start for start in usual if start in starts]:
            return expected[0]
        if len(whole) > 1:
            named = {start: set(words(self._fields[start, count])) for start in starts}
            named = {start: name for start, name in named.items() if name >= set(words(likely_name))}
            starts = [start for start, name in named.items() if len(name) == min(map(len, named.values()))]
        return starts[0] if len(starts) == 1 else None

    def place(
        self,
        name: str,
        values: ArrayLike,
        likely_name: str,
        usual: tuple[int, ...] = (),
        cells: Cells | None = None,
    ) -> Placement | None:
        values = np.ravel(values)
        start = self.start(_laid_out(values, cells), likely_name, usual)
        if start is None:
            return None
        self.placements.append(_placement(start, name, len(values), cells))
        return self.placements[-1]

    def place_scaled(self, name: str, values: Array, cells: Cells | None) -> Placement | None:
        """Where the .dat holds a multiple of these values. The template may convert units, or divide by the mean."""
        wanted = _laid_out(values, cells)
        known, windows = np.flatnonzero(wanted > 0), self.dat.windows(len(wanted))
        if len(np.unique(wanted[known])) < 3:
            return None
        scales = windows[:, known[0]] / wanted[known[0]]
        starts = np.flatnonzero(scales > 0)
        for token in known:
            starts = starts[misfits(windows[starts, token], scales[starts] * wanted[token]) < NOISE]
        if len(starts) != 1:
            return None
        factors = np.nan_to_num(windows[starts[0]] / wanted, nan=scales[starts[0]], posinf=0).tolist()
        self.placements.append(replace(_placement(int(starts[0]), name, len(values), cells), factors=factors))
        return self.placements[-1]

    def _is_alone(self, token: int) -> bool:
        content, (start, end) = self.dat.text.content, self.dat.spans[token]
        line = content[content.rfind("\n", 0, start) + 1 : end] + content[end : end + 200].partition("\n")[0]
        return len(line.partition("#")[0].split()) == 1


def _laid_out(values: Array, cells: Cells | None) -> Array:
    return values if cells is None else np.where(cells >= 0, values[cells], np.nan)


def _placement(start: int, name: str, size: int, cells: Cells | None) -> Placement:
    if cells is None:
        return Placement(start, size, {name: 1})
    return Placement(start, len(cells), {name: 1}, cells=cells.tolist(), size=size)


@np.errstate(all="ignore")
def locate_inputs(draft: Draft, inputs: Inputs) -> list[Placement]:
    """Where the .dat holds each of the inferred draft's `inputs`. Whatever is ambiguous is left out."""
    if not len(draft.report.dat.values):
        return []
    search = _Search(draft.report.dat)
    cells = {name: inputs.values[block.slots].ravel() for name, block in inputs.blocks.items()}
    data = [name for name, values in cells.items() if name.endswith(".observed") and (values > 0).any()]
    unplaced = [name for name in data if not _place_data(search, draft, inputs, cells, name)]
    for name in unplaced:
        _place_releases(search, draft, name, cells[name], np.asarray(inputs.blocks[name].years))
    for name, values in cells.items():
        series, _, part = name.rpartition(".")
        if series == "at_age" and part != draft.get("natural_mortality.column"):
            search.place(name, values, _LIKELY_COLUMNS.get(part, part))
    carries_m = _place_mortality(search, draft, cells, float(inputs.values[inputs.scalars[_M].slot]))
    for name, key in draft.owners.items():
        parameter = draft.report.parameters.get(name)
        start = search.start(parameter.line, name) if parameter and parameter.has_bounds else None
        if start is not None and key in inputs.scalars and (carries_m or key != _M):
            search.placements.append(Placement(start, 1, {key: 1}, bounded=True))
    for key, likely_name in draft.given.items():
        value = inputs.values[inputs.scalars[key].slot]
        is_placed = search.place(key, value, likely_name) is not None
        if not is_placed and key.endswith(".ratio") and (start := search.start(1 / value, likely_name)):
            search.placements.append(Placement(start, 1, {key: -1}))
    claims = Counter(token for placement in search.placements for token in placement.tokens)
    unambiguous = [
        placement for placement in search.placements if all(claims[token] == 1 for token in placement.tokens)
    ]
    placed = {name for placement in unambiguous for name in placement.powers}
    if missing := ", ".join(name.removesuffix(".observed") for name in data if name not in placed):
        draft.remark(
            "",
            f"The .dat does not hold the .rdat's data of {missing}, so BAM itself cannot fit draws of them.",
        )
    return unambiguous


def _layouts(draft: Draft, name: str, years: Cells) -> Iterator[Cells | None]:
    """The ways in which the .dat may lay out a series: as its table does, then with a token for each year it skips."""
    yield None
    if name.startswith("compositions"):
        return
    # BAM's own predictions may stand in for some years' data, and those are not in its .dat.
    own = draft.reported[name.replace(".observed", ".predicted")][years - draft.report.years[0]]
    rows = np.flatnonzero(np.isfinite(own))
    if len(rows):
        spread = np.full(years[rows[-1]] - years[rows[0]] + 1, -1)
        spread[years[rows] - years[rows[0]]] = rows
        yield from (spread, rows)


def _place_data(search: _Search, draft: Draft, inputs: Inputs, cells: dict[str, Array], name: str) -> bool:
    series, values = name.removesuffix(".observed"), cells[name]
    layouts = list(_layouts(draft, name, np.asarray(inputs.blocks[name].years)))
    for is_scaled, layout in product((False, True), layouts):
        if is_scaled:
            placement = search.place_scaled(name, values, layout)
        else:
            placement = search.place(name, values, series.partition(".")[2], cells=layout)
        if placement and (cv := cells.get(f"{series}.cv")) is not None:
            search.place(f"{series}.cv", cv, f"cv {series}", (placement.tokens.stop,), layout)
        elif placement:
            n = cells[f"{series}.n"]
            search.place(
                f"{series}.n", n, f"nsamp {series}", (placement.start - 2 * len(n), placement.start - len(n))
            )
        if placement:
            return True
    return False


def _place_releases(search: _Search, draft: Draft, name: str, dead: Array, years: Cells) -> None:
    """Finds the releases behind a fleet's dead discards.

    Dead discards may add up several series of releases. A trial then moves each in proportion.
    """
    report, taken = draft.report, {token for placement in search.placements for token in placement.tokens}
    parts = {}
    for key, column in report.by_year.items():
        released = column[years - report.years[0]]
        rows = np.flatnonzero(np.isfinite(released))
        start = search.start(released[rows], key) if "releas" in key.lower() and len(rows) else None
        if start is not None and start not in taken:
            parts[start] = rows, np.nan_to_num(released)
    rates = sorted({value for key, value in report.parms.items() if "mort" in key.lower()})
    if not (0 < len(parts) <= _MOST_PARTS and rates and name.startswith("fleets")):
        return
    sums = np.array(list(product(rates, repeat=len(parts)))) @ np.array([part[1] for part in parts.values()])
    if misfits(sums, dead).min(axis=0).max() < NOISE:
        for start, (rows, _) in parts.items():
            factors = np.nan_to_num(
                search.dat.values[start : start + len(rows)] / dead[rows], posinf=0
            ).tolist()
            search.placements.append(replace(_placement(start, name, len(dead), rows), factors=factors))


def _place_mortality(search: _Search, draft: Draft, cells: dict[str, Array], m: float) -> bool:
    """Finds M in the .dat.

    BAM reads M at age and never rescales it, so a draw of M must be written there too, and in any table by year.
    """
    column, (n_years, n_ages) = draft.get("natural_mortality.column"), draft.report.z.shape
    powers = {_M: 1} | ({f"at_age.{column}": 1} if column else {})
    values = cells[f"at_age.{column}"] if column else np.full(n_ages, m)
    start, scale = search.start(values, _LIKELY_COLUMNS["m"]), 1 / draft.get("natural_mortality.table_m", 1)
    if start is None:
        return False
    search.placements.append(Placement(start, len(values), powers, scale))
    each_year = np.tile(np.arange(n_ages), n_years)
    for table in [field.start for field in search.dat.fields.values() if field.shape == (n_years, n_ages)]:
        if table != start and len(values) == n_ages and table in search.dat.starts(values[each_year]):
            search.placements.append(
                Placement(table, len(each_year), powers, scale, cells=each_year.tolist(), size=n_ages)
            )
    return True
