"""What an ASPIC 5 input file says. Whatever the production model cannot do is refused here, by name."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

from mcbe._assessment.findings import listed
from mcbe._assessment.limits import MAX_FLEETS, MAX_TABLE_BYTES, MAX_YEARS
from mcbe._assessment.schema.ensemble import MAX_TRIALS
from mcbe._assessment.text import read_text
from mcbe._errors import InputError
from mcbe._importers.aspic.lines import Lines, words

TIMINGS = {"CE": "mean", "CC": "mean"} | {
    f"{kind}{digit}": timing for kind in "IB" for digit, timing in enumerate(("start", "mean", "end"))
}
OBJECTIVES = {"SSE": "least_squares", "LAV": "least_absolute_values"}
_MODES = ("FIT", "BOT")
_UNSUPPORTED_MODES = {"IRF": "iterative reweighting (IRF)", "ASPIC-V7": "the format of ASPIC 7 (ASPIC-V7)"}
_UNSUPPORTED = {
    "model shape": {
        "FOX": "the Fox model (FOX)",
        "GENFIT": "the generalized Pella-Tomlinson model (GENFIT)",
        "GENGRID": "the generalized Pella-Tomlinson model (GENGRID)",
        **{word: f"the format of ASPIC 3 ({word} on this line)" for word in ("EFF", "CAT")},
    },
    "conditioning": {"EFT": "conditioning on effort (EFT)"},
    "objective": {
        "WTDSSE": "least squares with yearly weights (WTDSSE)",
        "MLE": "maximum likelihood (MLE)",
        "MAP": "maximum a posteriori (MAP)",
    },
}
_SUPPORTED: dict[str, Collection[str]] = {
    "model shape": ["LOGISTIC"],
    "conditioning": ["YLD"],
    "objective": OBJECTIVES,
}


@dataclass(frozen=True)
class Guess:
    value: float
    """The starting value. It is not above 0 where the file leaves the guess to the program."""
    is_estimated: bool
    bounds: tuple[float, float] | None = None


@dataclass(frozen=True)
class Series:
    title: str
    code: str
    weight: float
    q: Guess
    index: dict[int, float]
    """The index or the catch per unit of effort, in each year that has a value."""
    catch: dict[int, float]


@dataclass(frozen=True)
class Input:
    title: str
    objective: str
    trials: int
    seed: int
    max_f: float
    b1_penalty: float
    b1_over_k: Guess
    msy: Guess
    k: Guess
    years: tuple[int, int]
    series: list[Series]
    remarks: list[str]


def is_aspic(path: Path) -> bool:
    if not path.is_file() or path.suffix.lower() in (".inp", ".a7inp"):
        return path.is_file()
    try:
        first = words(_lines(path).next("the program mode"))
    except InputError:
        return False
    return bool(first) and first[0] in (*_MODES, *_UNSUPPORTED_MODES)


def _lines(path: Path) -> Lines:
    return Lines(read_text(path, str(path), MAX_TABLE_BYTES), str(path))


def _choice(
    lines: Lines, word: str, what: str, known: Collection[str], unsupported: Mapping[str, str]
) -> str:
    if word in unsupported:
        lines.refuse(
            f"{unsupported[word]} is not supported; mcbe imports ASPIC 5 files in mode FIT or BOT "
            "whose model is LOGISTIC YLD, with SSE or LAV"
        )
    if word not in known:
        lines.expected(f"{what} ({listed(known)})")
    return word


def _keyword(lines: Lines, what: str, known: Collection[str], unsupported: Mapping[str, str]) -> str:
    return _choice(lines, [*words(lines.next(what)), ""][0], what, known, unsupported)


def _objective(lines: Lines) -> str:
    given = [*words(lines.next("the model's shape, conditioning and objective")), "", "", ""]
    for word, (what, known) in zip(given, _SUPPORTED.items(), strict=False):
        _choice(lines, word, f"the {what}", known, _UNSUPPORTED[what])
    return OBJECTIVES[given[2]]


def _skip_search_settings(lines: Lines) -> None:
    """Reads past the settings of ASPIC's own optimiser. Checking them keeps a lost line from passing unnoticed."""
    lines.whole_number(0, 2, "the mode of the Monte Carlo search")
    for what in ("the simplex", "restarts", "F"):
        if lines.number_from(0, f"the convergence criterion for {what}") >= 1:
            lines.expected(f"the convergence criterion for {what} (below 1)")


def _guesses(lines: Lines, n_series: int) -> list[Guess]:
    """Reads the starting values of B1/K, MSY, K and each q."""
    names, values, places = ["B1/K", "MSY", "K"], [], []
    for name in names:
        values += lines.numbers(1, f"the starting guess of {name}")
        places.append(lines.number)
    values += lines.numbers(n_series, "a starting guess of q for each series", may_run_on=True)
    flags = lines.numbers(3 + n_series, "estimate flags for B1/K, MSY, K and each q", may_run_on=True)
    if not set(flags) <= {0, 1}:
        lines.expected("estimate flags of 0 or 1")
    for name, value, flag, place in zip(names, values, flags, places, strict=False):
        if value <= 0 and not flag:
            lines.refuse(f"{name} is fixed at {value:g}; give a value above 0, or estimate it", place)
    bounds: dict[int, tuple[float, float]] = {}
    for position in (1, 2):
        lower, upper = bounds[position] = tuple(lines.numbers(2, f"the bounds of {names[position]}"))  # type: ignore[assignment]
        if flags[position] and not 0 <= lower < upper:
            lines.expected(f"the bounds of {names[position]}, the lower first and neither negative")
    return [
        Guess(value, bool(flag), bounds.get(i))
        for i, (value, flag) in enumerate(zip(values, flags, strict=True))
    ]


class _Data:
    """Reads the series, which all have the same years."""

    def __init__(self, lines: Lines, n_years: int) -> None:
        self._lines, self._n_years = lines, n_years
        self.first_year: int | None = None
        self._remarks: dict[str, list[int]] = {}

    def _remark(self, message: str) -> None:
        self._remarks.setdefault(message, []).append(self._lines.number)

    @property
    def remarks(self) -> list[str]:
        return [f"{message} (line {listed(places)})." for message, places in self._remarks.items()]

    def _row(self, code: str, position: int) -> tuple[int, list[float]]:
        columns = {"CE": "year, effort and catch", "CC": "year, index and catch"}.get(code, "year and value")
        what = f"{columns}, for year {position + 1} of {self._n_years}"
        year, *values = self._lines.numbers(3 if code[0] == "C" else 2, what)
        if self.first_year is None:
            if year % 1 or not 0 <= year <= 10_000 - self._n_years:
                self._lines.expected("a year")
            self.first_year = int(year)
        if year != self.first_year + position:
            fix = "give every series a row for every year, in order, with -1 for a missing value"
            self._lines.expected(f"the year {self.first_year + position}", fix)
        if self._lines.has_surplus:
            self._remark(f"Numbers after the {columns} are ignored")
        return int(year), values

    def series(self, number: int, weight: float, q: Guess) -> Series:
        lines = self._lines
        title = lines.title(f"the title of series {number}")
        code = _keyword(lines, f"the type of series {number}", TIMINGS, {})
        if q.value <= 0 and not q.is_estimated and code[0] != "B" and weight:
            lines.refuse(
                f"the q of this series is fixed at {q.value:g}; give a value above 0, or estimate it"
            )
        series = Series(title, code, weight, q, {}, {})
        for position in range(self._n_years):
            year, (value, *catch) = self._row(code, position)
            if catch:
                if catch[0] < 0:
                    lines.refuse(
                        "a missing catch is not supported, as the model is conditioned on it; give it, or 0"
                    )
                series.catch[year] = catch[0]
            index = catch[0] / value if code == "CE" and value > 0 else value
            if 0 < index < math.inf:
                series.index[year] = index
            elif index >= 0 and [value, *catch] != [0, 0]:
                self._remark("An index, effort or catch rate of 0 has no logarithm, so it counts as missing")
        return series


def _unread(lines: Lines) -> list[str]:
    """Warnings of data that are left over.

    A file may end with notes, but rows of data there suggest a wrong count of years or of series.
    """
    rows = [number for number, line in lines.rest if line[:4].isdigit() and len(words(line)) in (2, 3)]
    return (
        [
            f"The rows from line {rows[0]} on are beyond the file's counts of series and years, and are ignored."
        ]
        if rows
        else []
    )


def read_input(path: Path) -> Input:
    lines = _lines(path)
    _keyword(lines, "the program mode", _MODES, _UNSUPPORTED_MODES)
    title, objective = lines.title("the title"), _objective(lines)
    lines.numbers(1, "the verbosity")
    trials = lines.whole_number(0, MAX_TRIALS, "the number of bootstrap trials")
    _skip_search_settings(lines)
    max_f = lines.number_from(1e-3, "the maximum F")
    b1_penalty = lines.number_from(0, "the weight of the penalty for B1 > K")
    n_series = lines.whole_number(1, MAX_FLEETS, "the number of series")
    weights = lines.numbers(n_series, "a weight for each series", may_run_on=True)
    if min(weights) < 0:
        lines.expected("weights of 0 or more")
    b1_over_k, msy, k, *catchabilities = _guesses(lines, n_series)
    seed = abs(lines.whole_number(-(2**53), 2**53, "the random seed"))
    n_years = lines.whole_number(2, MAX_YEARS, "the number of years")
    data = _Data(lines, n_years)
    series = [
        data.series(i, *given) for i, given in enumerate(zip(weights, catchabilities, strict=True), start=1)
    ]
    if not any(any(one.catch.values()) for one in series):
        lines.refuse("the file ends with no catch; give a series of type CC or CE that has some")
    if not any(one.index for one in series):
        lines.refuse("the file ends with no value of any index or effort; give some")
    assert data.first_year is not None
    years = data.first_year, data.first_year + n_years - 1
    remarks = data.remarks + _unread(lines)
    return Input(title, objective, trials, seed, max_f, b1_penalty, b1_over_k, msy, k, years, series, remarks)
