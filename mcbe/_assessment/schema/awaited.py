"""[awaited]: the data that an extended assessment still expects. No fit depends on it."""

from pydantic import Field, StrictInt

from mcbe._assessment.schema.base import Section

YearsByName = dict[str, list[StrictInt]]


class Awaited(Section):
    """The years in which each series should get a value, as `mcbe extend` wrote them."""

    fleets: YearsByName = Field(default_factory=dict)
    indices: YearsByName = Field(default_factory=dict)
    compositions: YearsByName = Field(default_factory=dict)
    at_age: YearsByName = Field(default_factory=dict)
    """The columns of a table by year and age that has every year."""

    @property
    def years(self) -> dict[str, list[int]]:
        """The awaited years, by each series' dotted name, such as "fleets.trawl" or "at_age.weight"."""
        return {
            f"{section}.{name}": years
            for section, entries in vars(self).items()
            for name, years in entries.items()
        }
