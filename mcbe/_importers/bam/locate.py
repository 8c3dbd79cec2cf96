"""Finds where BAM's .dat holds each of mcbe's inputs, so that a trial's .dat differs from it only in tokens."""

from collections import Counter

import numpy as np
from numpy.typing import ArrayLike

from mcbe._assessment.inputs import Inputs
from mcbe._formats.dat import Dat
from mcbe._formats.names import words
from mcbe._formats.numbers import Array
from mcbe._importers.bam.draft import Draft
from mcbe._models.bam.placement import Placement

_M = "natural_mortality.m"
_LIKELY_COLUMNS = {
    "m": "set M",
    "maturity": "maturity f",
    "male_maturity": "maturity m",
    "share_female": "prop f",
}


class _Search:
    def __init__(self, dat: Dat) -> None:
        self.dat = dat
        self.found: list[Placement] = []
        self._fields = {(field.start, len(field.tokens)): name for name, field in dat.fields.items()}

    def start(self, values: ArrayLike, likely_name: str, usual: tuple[int, ...] = ()) -> int | None:
        """The one place that holds `values`. Among several, a `usual` place or the template's name decides."""
        count, starts = np.size(values), self.dat.starts(values)
        if self._fields:
            starts = [start for start in starts if (start, count) in self._fields]
        elif count == 1:
            taken = {token for placement in self.found for token in placement.tokens}
            starts = [start for start in starts if start not in taken and self._is_alone(start)]
        if expected := [start for start in usual if start in starts]:
            return expected[0]
        if len(starts) > 1 and self._fields:
            named = {start: set(words(self._fields[start, count])) for start in starts}
            named = {start: name for start, name in named.items() if name >= set(words(likely_name))}
            starts = [start for start, name in named.items() if len(name) == min(map(len, named.values()))]
        return starts[0] if len(starts) == 1 else None

    def place(
        self, name: str, values: ArrayLike, likely_name: str, usual: tuple[int, ...] = ()
    ) -> int | None:
        start = self.start(values, likely_name, usual)
        if start is not None:
            self.found.append(Placement(start, int(np.size(values)), {name: 1}))
        return start

    def _is_alone(self, token: int) -> bool:
        content, (start, end) = self.dat.text.content, self.dat.spans[token]
        line = content[content.rfind("\n", 0, start) + 1 : end] + content[end : end + 200].partition("\n")[0]
        return len(line.partition("#")[0].split()) == 1


def locate_inputs(draft: Draft, inputs: Inputs) -> list[Placement]:
    """`inputs` are those of the draft as it was inferred. Whatever is ambiguous is left out."""
    search = _Search(draft.report.dat)
    cells = {name: inputs.values[block.slots].ravel() for name, block in inputs.blocks.items()}
    for name, values in cells.items():
        series, _, part = name.rpartition(".")
        if part == "observed" and (start := search.place(name, values, series.partition(".")[2])) is not None:
            if (cv := cells.get(f"{series}.cv")) is not None:
                search.place(f"{series}.cv", cv, f"cv {series}", usual=(start + len(values),))
            else:
                n = cells[f"{series}.n"]
                search.place(f"{series}.n", n, f"nsamp {series}", usual=(start - 2 * len(n), start - len(n)))
        elif series == "at_age" and part != draft.get("natural_mortality.column"):
            search.place(name, values, _LIKELY_COLUMNS.get(part, part))
    carries_m = _place_mortality(search, draft, cells, float(inputs.values[inputs.scalars[_M].slot]))
    for name, key in draft.owners.items():
        start = search.start(draft.report.parameters[name].line, name)
        if start is not None and key in inputs.scalars and (carries_m or key != _M):
            search.found.append(Placement(start, 1, {key: 1}, bounded=True))
    for key, likely_name in draft.given.items():
        value = inputs.values[inputs.scalars[key].slot]
        is_placed = search.place(key, value, likely_name) is not None
        if not is_placed and key.endswith(".ratio") and (start := search.start(1 / value, likely_name)):
            search.found.append(Placement(start, 1, {key: -1}))
    claims = Counter(token for placement in search.found for token in placement.tokens)
    found = [placement for placement in search.found if all(claims[token] == 1 for token in placement.tokens)]
    placed = {name for placement in found for name in placement.powers}
    missing = [
        name.removesuffix(".observed") for name in cells if name.endswith(".observed") and name not in placed
    ]
    if missing and len(search.dat.values):
        draft.remark(
            "",
            f"The .dat does not hold the .rdat's data of {', '.join(missing)}, so BAM itself cannot fit draws of them.",
        )
    return found


def _place_mortality(search: _Search, draft: Draft, cells: dict[str, Array], m: float) -> bool:
    """BAM reads M at age and never rescales it, so a draw of M must be written there too."""
    column = draft.get("natural_mortality.column")
    powers = {_M: 1} | ({f"at_age.{column}": 1} if column else {})
    values = cells[f"at_age.{column}"] if column else np.full(len(draft.report.ages), m)
    start = search.start(values, _LIKELY_COLUMNS["m"])
    if start is not None:
        search.found.append(
            Placement(start, len(values), powers, 1 / draft.get("natural_mortality.table_m", 1))
        )
    return start is not None
