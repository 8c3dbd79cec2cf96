"""What a peel must also do to a catch-age assessment."""

from copy import deepcopy
from typing import Any

import pandas as pd

from mcbe._assessment.peel import SERIES_IN, Peel, between, kept_within, overlaps
from mcbe._errors import InputError
from mcbe._models.catch_age.schema.settings import CatchAgeSettings


class CatchAgePeel(Peel):
    def trim(self) -> None:
        self._keep_reference_year()
        self._trim_pools()
        self._trim_composition_years()
        super().trim()
        self._get("compatibility").pop("constants", None)  # They matched another program on all the data.
        if self._get("initial").get("fleets") == []:
            raise InputError("no fleet of initial.fleets has a catch in the years that are left")
        self._trim_fishing()
        self._trim_recruitment()
        self._trim_current_years()
        self._trim_reweighting()
        self._trim_starting_values()

    def _keep_reference_year(self) -> None:
        """Keeps a life history that is listed for the year after the last, and so is no year's data, after the new
        last.
        """
        after, recruitment = self.last_fitted + self.removed_years + 1, self._get("recruitment")
        assert isinstance(self.original.settings, CatchAgeSettings)
        for file in self.original.settings.tables.by_year.values():
            table = self.original.tables[file]
            if (reference := table[table["year"] == after]).size and table["year"].min() < after:
                self.tables[file] = pd.concat([self.tables[file], reference.assign(year=self.last + 1)])
        if (year := recruitment.get("phi0_year")) is not None:
            recruitment["phi0_year"] = (
                self.last + 1 if year == after else max(min(year, self.last_fitted), self.first)
            )

    def _trim_pools(self) -> None:
        """Drops each row that pools a removed year, since it holds that year's fish."""
        for section, name, entry in self._entries():
            if "pool" not in entry:
                continue
            kind, file = SERIES_IN[section], self._file(section, name)
            pools = entry["pool"] = between(entry["pool"], self.first, self.last)
            for year in [
                year for year, pooled in pools.items() if between(pooled, self.first, self.last) != pooled
            ]:
                table = self.tables[file]
                self.tables[file] = table[(table["year"] != int(year)) | (table.get(kind, name) != name)]
                del pools[year]
                self.notes.append(f"The row {year} of {kind} {name} pools removed years, and is dropped.")

    def _trim_composition_years(self) -> None:
        """Ends the prediction of any row from a removed year."""
        slips = self._get("compatibility.composition_years")
        for name, rows in slips.items():
            kept = self.tables[self._file("compositions", name)]["year"].tolist()
            slips[name] = {
                year: other
                for year, other in rows.items()
                if int(year) in kept and self.first <= other <= self.last
            }

    def _has_data(self, section: str, name: str, entry: dict[str, Any]) -> bool:
        if source := entry.get("f_of"):  # It kills fish for as long as that fleet does.
            return source in self._get("fleets") and super()._has_data(section, source, entry)
        if section != "compositions":
            return super()._has_data(section, name, entry)
        has_source = "fleet" not in entry or entry["fleet"] in self._get("fleets")
        return has_source and not self.tables[entry["file"]].empty

    def _drop(self, section: str, name: str) -> None:
        dropped, kind = self.document[section][name], SERIES_IN[section]
        super()._drop(section, name)
        if section == "fleets":
            sources = self._get("compatibility.initial_f_from")
            for fleet in [fleet for fleet, source in sources.items() if source == name]:
                del sources[fleet]
            for fleet in self._get("fleets").values():
                if fleet.get("follows") == name:
                    del fleet["follows"]
        for other_section, _, entry in self._entries():
            # A sample of a catch goes with that catch. Any other follower needs only the selectivity.
            if entry.get(kind) == name and (section, other_section) != ("fleets", "compositions"):
                del entry[kind]
                entry.setdefault("selectivity", deepcopy(self._curves_of(section, name)))
                if other_section == "compositions":
                    entry |= {
                        key: dropped[key] for key in ("timing", "ages") if key in dropped.keys() - entry
                    }

    def _curves_of(self, section: str, name: str) -> Any:
        entry = self.original.document[section][name]
        if entry.get("spawners"):
            raise InputError(f"the index {name} has no data left, and its composition no selectivity")
        return entry.get("selectivity") or self._curves_of("fleets", entry.get("fleet") or entry["f_of"])

    def _trim_fishing(self) -> None:
        early_years = self._get("initial.mean_years")
        for name, fleet in self._get("fleets").items():
            catches = self._observed("fleets", fleet.get("f_of", name))
            fished = catches.index[catches > 0].tolist()
            if name in early_years:
                early_years[name] = self._with_catch(early_years[name], fished)
            if "f_of" in fleet:
                self._keep_a_row(name, fleet)
                continue
            if fixed := fleet.get("log_f", {}).pop("fixed_years", None):
                fleet["log_f"] |= (
                    {"fixed_years": kept_within(fixed, self.first, self.last)}
                    if overlaps(fixed, self.first, self.last)
                    else {}
                )
            rules = [
                {
                    "years": kept_within(rule["years"], self.first, self.last),
                    "mean_of": self._with_catch(rule["mean_of"], fished),
                }
                for rule in fleet.pop("assumed_f", [])
                if overlaps(rule["years"], self.first, self.last)
            ]
            if rules := rules + self._for_last_blanks(name, catches, rules, fished[-1]):
                fleet["assumed_f"] = rules

    def _keep_a_row(self, name: str, fleet: dict[str, Any]) -> None:
        """Keeps one row for a fleet with another's F. It needs no data, but its table must list it."""
        if self._observed("fleets", name).isna().all():
            file = self._file("fleets", name)
            others = self.tables[file][self.tables[file]["fleet"] != name]
            row = {"fleet": name, "year": self.last, "observed": 0.0, "cv": fleet.get("cv", 1.0)}
            self.tables[file], fleet["multiplier"] = (
                pd.concat([others, pd.DataFrame([row])], ignore_index=True),
                0,
            )

    def _with_catch(self, span: list[int], fished: list[int]) -> list[int]:
        if any(span[0] <= year <= span[1] for year in fished):
            return kept_within(span, self.first, self.last)
        return kept_within(span, fished[0] if span[1] < fished[0] else self.first, fished[-1])

    def _for_last_blanks(
        self, name: str, catches: pd.Series, rules: list[dict[str, Any]], last_fished: int
    ) -> list[dict[str, Any]]:
        """Rules of assumed F for blanks that lay inside a series and now end it, where they would mean no fishing."""
        table = self.original.tables[self._file("fleets", name)]
        went_on = table["observed"][(table["fleet"] == name) & (table["year"] > self.last)].notna().any()
        return [
            {"years": [year, year], "mean_of": [last_fished, last_fished]}
            for year in range(catches.dropna().index[-1] + 1, self.last + 1)
            if went_on and not any(rule["years"][0] <= year <= rule["years"][1] for rule in rules)
        ]

    def _trim_recruitment(self) -> None:
        """Ends the deviations as many years earlier as the data, since the last ones wait for data on their fish."""
        recruitment = self._get("recruitment")
        if not (deviations := recruitment.get("deviations")):
            return
        (first, old_end), is_fixed = deviations["years"], deviations.get("fixed", False)
        if first <= self.first:
            first = self.first
            recruitment.pop("early_years", None)
        end = min(old_end, self.last_fitted) if is_fixed else old_end - self.removed_years
        if span := recruitment.get("sigma_from"):
            if end <= first:
                raise InputError("too few recruitment deviations are left to give sigma")
            start, stop = kept_within(span, first, end)
            recruitment["sigma_from"] = [min(start, stop - 1), stop]
        if end < first + (not is_fixed):
            for key in ("deviations", "penalties", "later_years_mean_of", "later_years_mean", "early_years"):
                recruitment.pop(key, None)
            self.notes.append("No recruitment deviations are left.")
            return
        deviations["years"] = [first, end]
        for penalty in recruitment.get("penalties", []):
            start, stop = penalty["years"]
            # A penalty on the last deviations stays on the last ones.
            penalty["years"] = [
                max(start - (old_end - end) * (stop == old_end), first),
                min(stop, end),
            ]
        recruitment["penalties"] = [
            penalty
            for penalty in recruitment.get("penalties", [])
            if penalty["years"][0] <= penalty["years"][1]
        ]
        if span := recruitment.get("later_years_mean_of"):
            recruitment["later_years_mean_of"] = kept_within(span, first, end)

    def _trim_current_years(self) -> None:
        settings, years = self.original.settings, self.last - self.first + 1
        assert isinstance(settings, CatchAgeSettings)
        if settings.benchmarks.current_years > years:
            self.document["benchmarks"] = self._get("benchmarks") | {"current_years": years}

    def _fitted_years(self, section: str, name: str) -> int:
        if section == "indices":
            return int(self._observed(section, name).count())
        composition = self.document[section][name]
        sizes = self.tables[composition["file"]]["n"]
        return int(((sizes > 0) & (sizes >= composition.get("min_sample_size", 0))).sum())

    def _trim_reweighting(self) -> None:
        rules = self._get("reweighting")
        for section in ("indices", "compositions"):
            for name in [name for name in rules.get(section, ()) if self._fitted_years(section, name) < 2]:
                rules[section].remove(name)
                self.notes.append(f"The {SERIES_IN[section]} {name} has too few years to be reweighted.")
        if not (rules.get("indices") or rules.get("compositions")):
            self.document.pop("reweighting", None)

    def _is_left(self, parameter: str) -> bool:
        (section, name, *_), step = parameter.split("."), int(parameter.rpartition(".")[2])
        if section == "recruitment":
            years = self._get("recruitment.deviations.years")
            return bool(years) and years[0] <= step <= years[1]
        if section == "initial":
            return True
        if name not in self._get(section):
            return False
        years = self._observed(section, name).dropna().index
        if section == "indices":  # A step of a walk leads to the next year, which must have a value too.
            return step >= years[0] and bool(((years > step) & (years <= self.last_fitted)).any())
        return years[0] <= step <= years[-1]

    def _trim_starting_values(self) -> None:
        if file := self._get("tables.starting_values"):
            table = self.tables[file]
            self.tables[file] = table[table["parameter"].map(self._is_left)]
            if self.tables[file].empty:
                del self.document["tables"]["starting_values"]
