"""Reads ASAP 3's input file."""

import re

import numpy as np
from numpy.typing import ArrayLike

from mcbe._formats.asap.contents import (
    BY_AGE,
    DOUBLE_LOGISTIC,
    LOGISTIC,
    NO_CV,
    WHOLE_YEAR,
    AsapInput,
    Biology,
    BootstrapChoices,
    Curve,
    FirstYear,
    Fleet,
    Guess,
    Index,
    Recruitment,
    Series,
    Spread,
)
from mcbe._formats.asap.reader import Numbers, Reader
from mcbe._formats.numbers import Array
from mcbe._formats.text import Text

END_MARK = -23456
END_OF_NUMBERS = re.compile(rf"^[^#\n]*?(?<!\S){END_MARK}(?![\d.])", re.MULTILINE)
_MOST = {"years": 500, "ages": 200, "fleets": 50, "entries": 300, "phase": 99}
_LARGEST, _LEAST_CV, _MOST_FISH = 1e30, 1e-12, 1e9


def _cv(numbers: Numbers, where: ArrayLike = True) -> Array:
    values = numbers.refuse(
        (numbers.values > 0) & (numbers.values < _LEAST_CV), "a CV that is not all but 0", where
    )
    return np.where(values > 0, values, NO_CV)


def _names(text: Text, tail: str, counts: tuple[int, int]) -> tuple[list[str], list[str]]:
    """The fleets' and the indices' names.

    ASAP's editor marks each name with #$. Scripts often list them bare, under the same two headings.
    """
    names = re.findall(r"^[ \t]*#\$(.*)", text.content, re.MULTILINE)
    if len(names) != sum(counts):
        names = re.findall(r"^[ \t]*([^#\s].*)", tail.partition("\n")[2], re.MULTILINE)
    if len(names) != sum(counts):
        names = [""] * sum(counts)
    numbered = [
        f"{kind} {k + 1}"
        for kind, count in zip(("fleet", "index"), counts, strict=True)
        for k in range(count)
    ]
    names = [name.strip() or number for name, number in zip(names, numbered, strict=True)]
    return names[: counts[0]], names[counts[0] :]


def _title(text: Text) -> str:
    matched = re.match(r"\s*#[ \t]*ASAP VERSION.*\n#(.*)", text.content, re.IGNORECASE)
    return " ".join("".join(c if c.isprintable() else " " for c in matched[1]).split()) if matched else ""


def parse_asap(text: Text) -> AsapInput:
    end = END_OF_NUMBERS.search(text.content)
    stop = end.end() if end else len(text.content)
    return _Parser(Reader(Text(text.file, text.content[:stop])), text, text.content[stop:]).parse()


class _Parser:
    """Reads the input file. Each method reads one stretch of it, so they run in its order."""

    def __init__(self, reader: Reader, text: Text, tail: str) -> None:
        self.reader, self.text = reader, text
        self.n_years = reader.whole("the number of years", 2, _MOST["years"])
        first = reader.whole("the first year", 0, 9999 - self.n_years)
        self.years = range(first, first + self.n_years)
        self.n_ages = reader.whole("the number of ages", 2, _MOST["ages"])
        self.n_fleets = reader.whole("the number of fleets", 1, _MOST["fleets"])
        self.n_blocks = reader.whole("the number of selectivity blocks", 1, _MOST["entries"])
        self.n_indices = reader.whole("the number of indices", 0, _MOST["entries"])
        self.fleet_names, self.index_names = _names(text, tail, (self.n_fleets, self.n_indices))

    def table(self, what: str, *shape: int) -> Numbers:
        numbers = self.reader.table(what, *shape)
        numbers.refuse(np.abs(numbers.values) > _LARGEST, "a smaller number")
        return numbers

    def flag(self, what: str) -> bool:
        return bool(self.table(what, 1).one_of((0, 1))[0])

    def phase(self, what: str) -> int:
        return self.reader.whole(f"the phase of {what}", -_MOST["phase"], _MOST["phase"])

    def parse(self) -> AsapInput:
        biology = self._biology()
        self._selectivity()
        ages = self.table("the ages of the reported F", 2)
        youngest, oldest = ages.whole(1, self.n_ages).tolist()
        ages.refuse(ages.values < youngest, "the younger age first")
        weighting = self.reader.whole("the weighting of the reported F", 1, 3)
        has_constants = self.flag("the flag for likelihood constants")
        self._catches()
        self._indices()
        self._weighting()
        first_year, recruitment = self._guesses()
        highest_f = float(self.table("the highest F", 1).positive()[0])
        ignores_guesses = self.flag("the flag to ignore the guesses")
        has_projections = self._ending()
        return AsapInput(
            file=self.text.file,
            title=_title(self.text),
            years=self.years,
            biology=biology,
            recruitment=recruitment,
            first_year=first_year,
            blocks=self.blocks,
            fleets=[self._fleet(k) for k in range(self.n_fleets)],
            indices=[self._index(k) for k in np.flatnonzero(self.is_used).tolist()],
            unused_indices=[self.index_names[k] for k in np.flatnonzero(~self.is_used)],
            reported_ages=(youngest, oldest),
            reported_weighting=weighting,
            highest_f=highest_f,
            has_constants=has_constants,
            ignores_guesses=ignores_guesses,
            has_projections=has_projections,
            bootstrap_file=self.bootstrap_file,
        )

    def _biology(self) -> Biology:
        shape = self.n_years, self.n_ages
        m = self.table("natural mortality", *shape).positive()
        is_fecundity = self.flag("the fecundity flag")
        spawning_time = float(self.table("the time of spawning", 1).within(0, 1)[0])
        maturity = self.table("maturity", *shape).within(0)
        self.n_weights = self.reader.whole("the number of weight matrices", 1, _MOST["entries"])
        self.weights = self.table("the weights at age", self.n_weights, *shape)
        self.pointers = self.table("the weight pointers", 2 * self.n_fleets + 4).whole(1, self.n_weights) - 1
        self._require_weights(self.pointers)
        uses = dict(
            zip(("landings", "discards", "spawners", "population"), self.pointers[-4:].tolist(), strict=True)
        )
        return Biology(m, maturity, is_fecundity, spawning_time, self.weights.values, uses)

    def _require_weights(self, pointers: np.ndarray) -> None:
        self.weights.within(0, where=np.isin(np.arange(self.n_weights), pointers)[:, None, None])

    def _curves(self, what: str, forms: np.ndarray, is_used: np.ndarray) -> list[Curve]:
        """Reads the selectivity curves. Each has rows for all three forms: one for each age, then two, then four."""
        rows = self.table(what, len(forms), self.n_ages + 6, 4)
        form_of_row = np.repeat([BY_AGE, LOGISTIC, DOUBLE_LOGISTIC], [self.n_ages, 2, 4])
        counts = (forms[:, None] == form_of_row) & is_used[:, None]
        is_value, is_phase, is_multiplier, is_cv = np.eye(4, dtype=bool)
        is_share = (counts & (form_of_row == BY_AGE))[..., None] & is_value
        rows.within(0, where=is_share)
        rows.within(0, 1, where=is_share & (rows.values[..., 1:2] <= 0))
        is_width = (form_of_row != BY_AGE) & ((np.arange(self.n_ages + 6) - self.n_ages) % 2 == 1)
        rows.positive(where=(counts & is_width)[..., None] & is_value)
        rows.whole(-_MOST["phase"], _MOST["phase"], where=counts[..., None] & is_phase)
        rows.within(0, where=counts[..., None] & is_multiplier)
        has_prior = counts & (rows.values[..., 1] > 0) & (rows.values[..., 2] > 0)
        rows.positive(where=has_prior[..., None] & is_value)
        values = np.where(is_cv, _cv(rows, has_prior[..., None] & is_cv), rows.values)
        return [
            Curve(int(form), [Guess(a, int(b), c, d) for a, b, c, d in own[chosen].tolist()])
            for form, own, chosen in zip(forms, values, counts, strict=True)
        ]

    def _spans(self, first: Numbers, last: Numbers, where: np.ndarray) -> list[tuple[int, int]]:
        youngest, oldest = (end.whole(1, self.n_ages, where) for end in (first, last))
        last.refuse(oldest < youngest, "no less than the first age", where)
        return list(zip(youngest.tolist(), oldest.tolist(), strict=True))

    def _selectivity(self) -> None:
        self.block_of = [
            self.table(f"the selectivity blocks of {name}", self.n_years).whole(1, self.n_blocks) - 1
            for name in self.fleet_names
        ]
        forms = self.table("the blocks' types", self.n_blocks).whole(BY_AGE, DOUBLE_LOGISTIC)
        self.blocks = self._curves("the blocks' parameters", forms, np.ones(self.n_blocks, dtype=bool))
        first, last = (self.table(f"each fleet's {end} age", self.n_fleets) for end in ("first", "last"))
        self.fleet_ages = self._spans(first, last, np.ones(self.n_fleets, dtype=bool))

    def _catches(self) -> None:
        shape, is_total = (
            (self.n_fleets, self.n_years, self.n_ages + 1),
            np.arange(self.n_ages + 1) == self.n_ages,
        )
        self.release_mortality = self.table("release mortality", self.n_fleets).within(0, 1)
        self.catches = {}
        for kind in ("landings", "discards"):
            self.catches[kind] = self.table(f"the {kind}", *shape)
            self.catches[kind].within(0, where=is_total)
        self.released = self.table("the shares released", *shape[:2], self.n_ages).within(0, 1)

    def _indices(self) -> None:
        keys = ["units", "composition units", "weight pointer", "month", "fleet", "selectivity type"]
        keys += ["first age", "last age", "composition flag", "use flag"]
        given = self.index_keys = {key: self.table(f"each index's {key}", self.n_indices) for key in keys}
        used = self.is_used = given["use flag"].one_of((0, 1)) == 1
        is_sampled = used & (given["composition flag"].values == 1)
        in_weight = (given["units"].whole(1, 2, used) == 1) | (
            given["composition units"].whole(1, 2, is_sampled) == 1
        )
        self.index_weight = given["weight pointer"].whole(1, self.n_weights, used) - 1
        self._require_weights(self.index_weight[used & in_weight])
        given["month"].within(0, 13, used & (given["month"].values != WHOLE_YEAR))
        given["fleet"].whole(1, self.n_fleets, used & (given["fleet"].values > 0))
        self.index_ages = self._spans(given["first age"], given["last age"], used)
        forms = given["selectivity type"].whole(BY_AGE, DOUBLE_LOGISTIC, used)
        self.index_curves = self._curves("the indices' selectivity parameters", forms, used)

        rows = self.index_rows = self.table(
            "the indices' data", self.n_indices, self.n_years, self.n_ages + 4
        )
        counts, column = used[:, None] & (rows.values[..., 1] > 0), np.arange(self.n_ages + 4)
        is_other_year = rows.values != np.array(self.years)[:, None]
        rows.refuse(
            is_other_year,
            "each year in turn, as the first number of a row",
            counts[..., None] & (column == 0),
        )
        given["use flag"].refuse(used & ~counts.any(axis=1), "0 where an index has no value above 0")
        fitted = counts & is_sampled[:, None] & (rows.values[..., -1] != 0)
        _require_proportions(rows, 3, self.index_ages, fitted)
        has_fish = _in_range(rows.values, 3, self.index_ages).sum(axis=-1) > 0
        self.index_cvs = _cv(rows, counts[..., None] & (column == 2))[..., 2]
        rows.within(0, _MOST_FISH, where=(fitted & has_fish)[..., None] & (column == column[-1]))

    def _weighting(self) -> None:
        steps = (
            "first F",
            "F steps",
            "recruits",
            "first numbers",
            "first q",
            "q steps",
            "scale",
            "steepness",
        )
        self.phases = {what: self.phase(what) for what in steps}
        self.recruit_cv = _cv(self.table("the recruits' CVs", self.n_years))
        self.multipliers = {
            "indices": self.table("the indices' lambdas", self.n_indices).within(0, where=self.is_used)
        }
        for kind in self.catches:
            self.multipliers[kind] = self.table(f"the lambdas of {kind}", self.n_fleets).within(0)
        shape = self.n_years, self.n_fleets
        self.cvs = {kind: _cv(self.table(f"the CVs of {kind}", *shape)).T for kind in self.catches}
        self.sizes = {}
        for kind, rows in self.catches.items():
            is_caught = rows.values[..., -1] > 0
            has_fish = is_caught & _in_range(rows.values, 0, self.fleet_ages).any(axis=-1)
            self.sizes[kind] = (
                self.table(f"the sample sizes of {kind}", *shape).within(0, _MOST_FISH, has_fish.T).T
            )
            _require_proportions(rows, 0, self.fleet_ages, is_caught & (self.sizes[kind] > 0))
        counts = dict.fromkeys(("first F", "F steps"), self.n_fleets) | {"first numbers": 1, "recruits": 1}
        counts |= dict.fromkeys(("first q", "q steps"), self.n_indices) | {"steepness": 1, "scale": 1}
        for what, count in counts.items():
            where = self.is_used if what in ("first q", "q steps") else True
            self.multipliers[what] = self.table(f"the lambda of {what}", count).within(0, where=where)
            if what != "recruits":
                self.cvs[what] = _cv(self.table(f"the CV of {what}", count))

    def _spread(self, what: str, k: int = 0) -> Spread:
        return Spread(self.phases[what], float(self.multipliers[what][k]), float(self.cvs[what][k]))

    def _guess(self, what: str, k: int = 0) -> Guess:
        return Guess(float(self.guesses[what][k]), **vars(self._spread(what, k)))

    def _guesses(self) -> tuple[FirstYear, Recruitment]:
        declines = self.reader.whole("the flag for the first year's numbers", 1, 2) == 1
        numbers = self.table("the first year's numbers", self.n_ages).within(0)
        self.guesses = {"first F": self.table("the first F", self.n_fleets).positive()}
        self.guesses["first q"] = self.table("the first q", self.n_indices).positive(self.is_used)
        scale_is_r0 = self.flag("the flag for the scale of recruitment")
        self.guesses["scale"] = self.table("the scale of recruitment", 1).positive()
        steepness = self.table("steepness", 1)
        self.guesses["steepness"] = steepness.refuse(
            (steepness.values <= 0.2) | (steepness.values > 1), "above 0.2 and up to 1"
        )
        term = self.phases["recruits"], float(self.multipliers["recruits"][0]), self.recruit_cv
        return (
            FirstYear(numbers, self._spread("first numbers"), declines),
            Recruitment(*term, self._guess("scale"), scale_is_r0, self._guess("steepness")),
        )

    def _ending(self) -> bool:
        has_projections = self.flag("the projection flag")
        self.is_directed = self.table("the flags of directed fleets", self.n_fleets).values == 1
        final_year = self.reader.whole("the last projected year", 0, 9999)
        self.table("the projected years", max(final_year - self.years[-1], 0), 5)
        listed = ("flag", "option", "draws", "thinning", "seed", "recruits", "first year", "last year")
        _, year, *_, recruits, first, last = (int(self.reader.number(f"the MCMC {what}")) for what in listed)
        self.bootstrap_file = BootstrapChoices(year != 0, recruits, (first, last))
        self.reader.number("the flag for the .rdat")
        self.table("the closing test value", 1).one_of((END_MARK,))
        return has_projections

    def _fleet(self, k: int) -> Fleet:
        landings, discards = (
            Series(
                total=rows.values[k, :, -1],
                cv=self.cvs[kind][k],
                at_age=rows.values[k, :, :-1],
                sample_size=self.sizes[kind][k],
                multiplier=float(self.multipliers[kind][k]),
                ages=self.fleet_ages[k],
                weight=int(self.pointers[2 * k + (kind == "discards")]),
            )
            for kind, rows in self.catches.items()
        )
        return Fleet(
            name=self.fleet_names[k],
            blocks=self.block_of[k].tolist(),
            landings=landings,
            discards=discards,
            released=self.released[k],
            release_mortality=float(self.release_mortality[k]),
            first_f=self._guess("first F", k),
            f_steps=self._spread("F steps", k),
            is_directed=bool(self.is_directed[k]),
        )

    def _index(self, k: int) -> Index:
        rows, given = (
            self.index_rows.values[k],
            {key: float(numbers.values[k]) for key, numbers in self.index_keys.items()},
        )
        term = float(self.multipliers["indices"][k]), self.index_ages[k], int(self.index_weight[k])
        return Index(
            name=self.index_names[k],
            series=Series(rows[:, 1], self.index_cvs[k], rows[:, 3:-1], rows[:, -1], *term),
            is_in_weight=given["units"] == 1,
            has_composition=given["composition flag"] == 1,
            composition_is_in_weight=given["composition units"] == 1,
            month=given["month"],
            fleet=int(given["fleet"]) - 1 if given["fleet"] > 0 else None,
            curve=self.index_curves[k],
            q=self._guess("first q", k),
            q_steps=self._spread("q steps", k),
        )


def _in_range(rows: Array, first_column: int, ages: list[tuple[int, int]]) -> Array:
    """The rows by series, year and column, with 0 at the ages that a series does not count."""
    age, spans = np.arange(rows.shape[-1]) - first_column + 1, np.reshape(ages, (-1, 1, 2))
    return rows * ((age >= spans[..., :1]) & (age <= spans[..., 1:]))


def _require_proportions(
    rows: Numbers, first_column: int, ages: list[tuple[int, int]], fitted: np.ndarray
) -> None:
    """Refuses a composition that mixes fish with markers.

    A row of markers such as −999 is no sample. Mixed with fish, ASAP would fit them as negative shares.
    """
    counted = _in_range(rows.values, first_column, ages)
    is_mixed = (fitted & (counted > 0).any(axis=-1))[..., None]
    rows.refuse(counted < 0, "no negative number among the fish at age", is_mixed)
