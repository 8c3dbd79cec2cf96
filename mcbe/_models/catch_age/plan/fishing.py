"""Which parameters give each fleet's F in each year."""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass

import numpy as np

from mcbe._models.catch_age.plan.parameters import Parameters
from mcbe._models.catch_age.schema.settings import CatchAgeSettings

NO_SLOTS = range(0)


@dataclass(frozen=True)
class FleetF:
    """The parameters of the fleets' F: a log F for each year with a catch. Any other F is a geometric mean of those."""

    years: list[int]
    slots: range
    blank_years: list[int]
    """Inside the series, but with no value."""
    assumed: dict[int, tuple[int, int]]

    def over(self, first: int, last: int) -> range:
        return self.slots[bisect_left(self.years, first) : bisect_right(self.years, last)]

    def in_year(self, year: int) -> range:
        if year in self.assumed and year not in self.years:
            return self.over(*self.assumed[year])
        if year in self.blank_years:
            after = bisect_left(self.years, year)
            return self.slots[max(after - 1, 0) : after + 1]
        return self.over(year, year)


def add_fleet(settings: CatchAgeSettings, parameters: Parameters, name: str) -> FleetF:
    fleet, block = settings.fleets[name], parameters.inputs.blocks[f"fleets.{name}.observed"]
    assert block.years is not None
    observed = parameters.inputs.values[block.slots[:, 0]]
    known = block.years[~np.isnan(observed)]
    years = (known if settings.compatibility.estimate_f_of_zero_catch else block.years[observed > 0]).tolist()
    blanks = block.years[np.isnan(observed)].tolist()
    assumed = {
        year: rule.mean_of
        for rule in fleet.assumed_f
        for year in range(rule.years[0], rule.years[1] + 1)
        if year not in known
    }
    first, last = fleet.log_f.fixed_years or (0, -1)
    return FleetF(
        years,
        parameters.add_series(
            f"fleets.{name}.log_f", years, fleet.log_f, fleet.log_f.start, range(first, last + 1)
        ),
        [year for year in blanks if known.size and known[0] < year < known[-1] and year not in assumed],
        assumed,
    )
