"""An assessment as it would have stood some years earlier.

Each step acts on the keys and tables that it finds, so the same steps serve every model.
"""

from copy import deepcopy
from typing import Any

import pandas as pd

from mcbe._assessment.assessment import Assessment
from mcbe._assessment.edits import BY_PERIOD
from mcbe._assessment.load import build
from mcbe._assessment.schema.base import Path
from mcbe._errors import InputError

_SECTIONS = {"fleets": "fleet", "indices": "index", "compositions": "composition"}
_LISTS_OF_NAMES = {
    "fleets": ("initial.fleets", "initial.mean_years", "compatibility.initial_f_from"),
    "indices": ("reweighting.indices",),
    "compositions": (
        "reweighting.compositions",
        *(f"compatibility.{key}" for key in ("drop_old_ages", "composition_weight", "composition_years")),
    ),
}


def peel(assessment: Assessment, last_year: int) -> tuple[Assessment, tuple[str, ...]]:
    """The assessment without the years after `last_year`, and notes on what else had to go or change."""
    work = _Peel(assessment, last_year)
    work.trim_compositions()
    work.drop_empty_series()
    work.trim_periods()
    work.trim_fishing()
    work.trim_recruitment()
    work.trim_benchmarks()
    work.trim_reweighting()
    work.trim_starting_values()
    work.keep_shared_numbers()
    return build(work.document, work.tables), tuple(work.notes)


def _node(document: Any, path: Path | list[str]) -> Any:
    """None where the document has no such key."""
    for key in path:
        if isinstance(document, list):
            document = document[int(key)] if int(key) < len(document) else None
        else:
            document = document.get(key) if isinstance(document, dict) else None
    return document


def _ending_by(span: list[int], first: int, last: int) -> list[int]:
    """Cut short; or, if nothing would be left, moved back with its length."""
    start = span[0] if span[0] <= last else max(last - (span[1] - span[0]), first)
    return [start, min(span[1], last)]


def _until(by_year: dict[str, Any], last: int) -> dict[str, Any]:
    return {year: value for year, value in by_year.items() if int(year) <= last}


class _Peel:
    def __init__(self, assessment: Assessment, last_year: int) -> None:
        self.original = assessment
        self.document = deepcopy(assessment._document)
        self.first, self.last = self.document["years"][0], last_year
        self.removed_years = self.document["years"][1] - last_year
        self.document["years"] = [self.first, last_year]
        self.tables = {file: self._earlier_rows(table) for file, table in assessment._tables.items()}
        self.notes: list[str] = []

    def _earlier_rows(self, table: pd.DataFrame) -> pd.DataFrame:
        if "year" not in table:
            return table
        if "age" in table and table["year"].min() > self.last:  # Its first year also covers those before.
            return table[table["year"] == table["year"].min()].assign(year=self.last)
        return table[table["year"] <= self.last]

    def _get(self, key: str) -> Any:
        return _node(self.document, key.split(".")) or {}

    def _entries(self) -> list[tuple[str, str, dict[str, Any]]]:
        return [(key, name, entry) for key in _SECTIONS for name, entry in self._get(key).items()]

    def _file(self, section: str, name: str) -> str:
        return self.original._inputs.blocks[f"{section}.{name}.observed"].file

    def _observed(self, section: str, name: str) -> pd.Series:
        """What is left of a fleet's or an index's values, by year."""
        table = self.tables[self._file(section, name)]
        rows = table[table[_SECTIONS[section]] == name] if _SECTIONS[section] in table else table
        return rows.set_index("year")["observed"]

    def trim_compositions(self) -> None:
        """No row may be predicted from a removed year."""
        for name, composition in self._get("compositions").items():
            pools = composition["pool"] = _until(composition.get("pool", {}), self.last)
            for year, pooled in list(pools.items()):
                pools[year] = _until(pooled, self.last)
                if not pools[year]:
                    table = self.tables[composition["file"]]
                    self.tables[composition["file"]] = table[table["year"] != int(year)]
                    del pools[year]
                elif pools[year] != pooled:
                    self.notes.append(
                        f"The pooled row {year} of composition {name} still holds fish from the removed years; "
                        "it is predicted from the others."
                    )
        slips = self._get("compatibility.composition_years")
        for name, rows in slips.items():
            kept = self.tables[self._file("compositions", name)]["year"].tolist()
            slips[name] = {
                year: other for year, other in rows.items() if int(year) in kept and other <= self.last
            }

    def _has_data(self, section: str, name: str, entry: dict[str, Any]) -> bool:
        if section != "compositions":
            return bool((self._observed(section, name) > 0).any())
        has_source = "fleet" not in entry or entry["fleet"] in self._get("fleets")
        return has_source and not self.tables[entry["file"]].empty

    def drop_empty_series(self) -> None:
        for section, name, entry in self._entries():
            if not self._has_data(section, name, entry):
                self._drop(section, name)
        initial = self._get("initial")
        if initial.get("fleets") == []:
            raise InputError("no fleet of initial.fleets has a catch in the years that are left")

    def _drop(self, section: str, name: str) -> None:
        dropped, kind, file = self.document[section].pop(name), _SECTIONS[section], self._file(section, name)
        self.notes.append(f"The {kind} {name} has no data left, and is dropped.")
        if kind in self.tables[file]:
            self.tables[file] = self.tables[file][self.tables[file][kind] != name]
        for key in _LISTS_OF_NAMES[section]:
            _discard(self._get(key), name)
        if section == "fleets":
            sources = self._get("compatibility.initial_f_from")
            for fleet in [fleet for fleet, source in sources.items() if source == name]:
                del sources[fleet]
        for other_section, _, entry in self._entries():
            # A sample of a catch goes with that catch. Any other follower needs only the selectivity.
            if entry.get(kind) == name and (section, other_section) != ("fleets", "compositions"):
                del entry[kind]
                curves = (
                    dropped.get("selectivity") or self.document["fleets"][dropped["fleet"]]["selectivity"]
                )
                entry.setdefault("selectivity", deepcopy(curves))

    def trim_periods(self) -> None:
        for section, name, entry in self._entries():
            for key in BY_PERIOD:
                if isinstance(periods := entry.get(key), dict) and max(map(int, periods)) > self.last:
                    lost = min(year for year in map(int, periods) if year > self.last)
                    earliest = periods[min(periods, key=int)]
                    entry[key] = _until(periods, self.last) or earliest
                    self.notes.append(f"{section}.{name}.{key} loses its periods from {lost}.")
            if (rise := entry.get("q_rise", {})).get("last_year", self.last) > self.last:
                rise["last_year"] = self.last

    def trim_fishing(self) -> None:
        early_years = self._get("initial.mean_years")
        for name, fleet in self._get("fleets").items():
            catches = self._observed("fleets", name)
            fished = catches.index[catches > 0].tolist()
            rules = [
                {
                    "years": _ending_by(rule["years"], self.first, self.last),
                    "mean_of": self._with_catch(rule["mean_of"], fished),
                }
                for rule in fleet.pop("assumed_f", [])
                if rule["years"][0] <= self.last
            ]
            if rules := rules + self._for_last_blanks(name, catches, rules, fished[-1]):
                fleet["assumed_f"] = rules
            if name in early_years:
                early_years[name] = self._with_catch(early_years[name], fished)

    def _with_catch(self, span: list[int], fished: list[int]) -> list[int]:
        has_catch = any(span[0] <= year <= span[1] for year in fished)
        return _ending_by(span, self.first, self.last if has_catch else fished[-1])

    def _for_last_blanks(
        self, name: str, catches: pd.Series, rules: list[dict[str, Any]], last_fished: int
    ) -> list[dict[str, Any]]:
        """Blanks that lay inside a series now end it, where they would mean that nobody fished."""
        table = self.original._tables[self._file("fleets", name)]
        went_on = table["observed"][(table["fleet"] == name) & (table["year"] > self.last)].notna().any()
        return [
            {"years": [year, year], "mean_of": [last_fished, last_fished]}
            for year in range(catches.dropna().index[-1] + 1, self.last + 1)
            if went_on and not any(rule["years"][0] <= year <= rule["years"][1] for rule in rules)
        ]

    def trim_recruitment(self) -> None:
        """The last deviations wait for data on their fish, so they end as many years earlier as the data."""
        recruitment = self._get("recruitment")
        if not (deviations := recruitment.get("deviations")):
            return
        (first, old_end), is_fixed = deviations["years"], deviations.get("fixed", False)
        end = min(old_end, self.last) if is_fixed else old_end - self.removed_years
        if end < first + (not is_fixed):
            for key in ("deviations", "penalties", "later_years_mean_of"):
                recruitment.pop(key, None)
            self.notes.append("No recruitment deviations are left.")
            return
        deviations["years"] = [first, end]
        for penalty in recruitment.get("penalties", []):
            start, stop = penalty["years"]
            # A penalty on the last deviations stays on the last ones.
            penalty["years"] = [
                max(start - (old_end - end), first) if stop == old_end else start,
                min(stop, end),
            ]
        recruitment["penalties"] = [
            penalty for penalty in recruitment.get("penalties", []) if penalty["years"][0] <= end
        ]
        if span := recruitment.get("later_years_mean_of"):
            recruitment["later_years_mean_of"] = _ending_by(span, first, end)

    def trim_benchmarks(self) -> None:
        rules = self._get("benchmarks")
        if isinstance(span := rules.get("proxy_recruits"), list):
            rules["proxy_recruits"] = _ending_by(span, self.first, self.last)
        current = getattr(getattr(self.original._settings, "benchmarks", None), "current_years", 1)
        if current > (years := self.last - self.first + 1):
            self.document["benchmarks"] = rules | {"current_years": years}

    def _fitted_years(self, section: str, name: str) -> int:
        if section == "indices":
            return int(self._observed(section, name).count())
        composition = self.document[section][name]
        sizes = self.tables[composition["file"]]["n"]
        return int(((sizes > 0) & (sizes >= composition.get("min_sample_size", 0))).sum())

    def trim_reweighting(self) -> None:
        rules = self._get("reweighting")
        for section in ("indices", "compositions"):
            for name in [name for name in rules.get(section, ()) if self._fitted_years(section, name) < 2]:
                rules[section].remove(name)
                self.notes.append(f"The {_SECTIONS[section]} {name} has too few years to be reweighted.")
        if not (rules.get("indices") or rules.get("compositions")):
            self.document.pop("reweighting", None)

    def _is_left(self, parameter: str) -> bool:
        (section, name, *_), step = parameter.split("."), int(parameter.rpartition(".")[2])
        if section == "recruitment":
            years = self._get("recruitment.deviations.years")
            return bool(years) and step <= years[1]
        if section == "initial":
            return True
        if name not in self._get(section):
            return False
        # A step of a walk leads to the next year, which must have a value too.
        return step + (section == "indices") <= self._observed(section, name).dropna().index[-1]

    def trim_starting_values(self) -> None:
        if file := self._get("tables.starting_values"):
            table = self.tables[file]
            self.tables[file] = table[table["parameter"].map(self._is_left)]
            if self.tables[file].empty:
                del self.document["tables"]["starting_values"]

    def keep_shared_numbers(self) -> None:
        """A number that went with its series or its period passes to the first key that shared it."""
        scalars, heirs = self.original._inputs.scalars, dict[str, str]()
        for name, scalar in scalars.items():
            owner, holder = scalar.quantity.same_as, _node(self.document, scalar.path[:-1])
            if not owner or not isinstance(holder, dict) or holder.get(scalar.path[-1]) != owner:
                continue
            path = scalars[owner].path
            written = _node(self.original._document, path)
            if _node(self.document, path) is None and (written is not None or self._is_gone(path)):
                number = scalars[owner].quantity.value if written is None else written
                holder[scalar.path[-1]] = heirs.get(owner, deepcopy(number))
                heirs.setdefault(owner, name)

    def _is_gone(self, path: Path) -> bool:
        """Whether the table that gave a key its default has been dropped."""
        parent = path[:-1]
        return _node(self.document, parent) is None and _node(self.original._document, parent) is not None


def _discard(names: list[str] | dict[str, Any], name: str) -> None:
    if name in names:
        names.remove(name) if isinstance(names, list) else names.pop(name)
