"""What an extension must also do to a catch-age assessment. It undoes what `peel.py` does."""

import pandas as pd

from mcbe._assessment.awaited import years_with_data
from mcbe._assessment.extension import Extension
from mcbe._assessment.overlay import value_at
from mcbe._models.catch_age.schema.settings import CatchAgeSettings

_DEVIATION_YEARS = ("recruitment", "deviations", "years")


class CatchAgeExtension(Extension):
    def move_keys(self) -> None:
        super().move_keys()
        self.move(("compatibility", "constants"), None)  # They matched another program on the old years.
        self._move_reference_year()
        self._move_recruitment()
        self._move_fishing()

    def ends(self) -> tuple[int, ...]:
        """The years in which a span ends if it runs up to the present.

        A mean of recruits may stop with the deviations.
        """
        return (*super().ends(), *(value_at(self.original.document, _DEVIATION_YEARS) or ())[1:])

    def awaited(self) -> dict[str, list[int]]:
        """The new years in which each series is due. A column at age is due too if it is given year by year."""
        due = super().awaited()
        for name in self.original.inputs.blocks:
            if name.startswith("at_age.") and {self.old_last - 1, self.old_last} <= set(
                years_with_data(self.original.inputs, name)
            ):
                due[name] = list(range(self.old_last + 1, self.last + 1))
        return due

    def expected_rows(self) -> dict[str, pd.DataFrame]:
        """A table by year and age goes on at its mean over benchmarks.life_history_years."""
        settings, rows = self.original.settings, {}
        assert isinstance(settings, CatchAgeSettings)
        if window := settings.benchmarks.life_history_years:
            for file in settings.tables.by_year.values():
                table = self.original.tables[file]
                listed = table["year"]
                holding = (
                    listed[listed <= max(year, listed.min())].max()
                    for year in range(window[0], window[1] + 1)
                )
                mean = (
                    pd.concat([table[listed == year] for year in holding])
                    .groupby("age", as_index=False)
                    .mean()
                )
                rows[file] = mean.assign(year=self.old_last + 1)
        return rows

    def _move_reference_year(self) -> None:
        """Keeps a life history that is listed for the year after the last, and so is no year's data, after the new
        last.
        """
        after, path = self.old_last + 1, ("recruitment", "phi0_year")
        if (year := value_at(self.document, path)) in (self.old_last, after):
            self.move(path, year + self.added_years)
        for file, table in self.tables.items():
            if {"year", "age"} <= set(table) and (table["year"] == after).any():
                self.tables[file] = table.assign(year=table["year"].replace(after, self.last + 1))
                self.notes.append(
                    f"The reference values that {file} had for {after} are now {self.last + 1}'s."
                )

    def _move_recruitment(self) -> None:
        """Moves the last deviations.

        They keep their distance from the last year, as they wait for data on their fish.
        """
        rules = self.document["recruitment"]
        if not (deviations := rules.get("deviations")):
            return
        first, end = deviations["years"]
        if deviations.get("fixed") and end < self.old_last:
            return
        self.lengthen(_DEVIATION_YEARS, end)
        for key in ("sigma_from", "later_years_mean_of"):
            self.lengthen(("recruitment", key), end)
        for position, penalty in enumerate(rules.get("penalties", [])):
            path = ("recruitment", "penalties", position, "years")
            if penalty["years"][0] == first:
                self.lengthen(path, end)
            elif penalty["years"][1] == end:  # A penalty on the last deviations stays on the last ones.
                self.shift(path)

    def _move_fishing(self) -> None:
        for name, fleet in self.document["fleets"].items():
            self.lengthen(("initial", "mean_years", name), self.old_last)
            self.lengthen(("fleets", name, "log_f", "fixed_years"), self.old_last)
            for position in range(len(fleet.get("assumed_f", []))):
                for key in ("years", "mean_of"):
                    self.lengthen(("fleets", name, "assumed_f", position, key), self.old_last)
