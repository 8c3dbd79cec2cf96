"""An assessment in memory: its settings, its tables and its named inputs."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from mcbe._assessment.awaited import awaited_cautions
from mcbe._assessment.formats import Format, OwnFiles
from mcbe._assessment.inputs import Inputs
from mcbe._assessment.schema.imported import import_cautions
from mcbe._assessment.schema.settings import Settings
from mcbe._assessment.units import hidden_multipliers


@dataclass(frozen=True, repr=False, eq=False)
class CheckedAssessment:
    """An assessment that has passed its checks. Users hold it inside an `mcbe.Assessment`, which hands out copies."""

    format: Format
    document: dict[str, Any]
    """The TOML as plain Python values."""
    settings: Settings
    tables: dict[str, pd.DataFrame]
    """The tables, by file name as the TOML gives it. Each is clean, sorted by its keys and indexed from 0:

    - landings, discards: fleet, year, observed, cv, bootstrap_cv; indices: index, year and the same three.
      `observed` is NaN where it is missing, and `bootstrap_cv` is `cv` where the file gives none.
    - a composition: year, n, fish, then a column of proportions for each bin, labelled by `f"{bin:g}"`.
    - at age: age and any columns; by year: year, age and any columns.
    - ageing error: age, then a column for each true age. Growth data: age, length.
    - starting values: parameter, value. A table of draws: the columns that the draw names.
    """
    folder: Path | None = None
    """Where it was read from; None for one that was made in memory."""
    text: str | None = None
    """assessment.toml as its author wrote it, comments included, while it still matches `document`."""
    file_cautions: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """The warnings, by file, of what was seen in reading or editing it and has left no trace in the assessment."""
    own_files: OwnFiles | None = None

    @property
    def name(self) -> str:
        return self.settings.name

    @property
    def description(self) -> str:
        return self.settings.description

    @cached_property
    def inputs(self) -> Inputs:
        return self.format.inputs(self.settings, self.tables, self.own_files)

    @cached_property
    def cautions(self) -> tuple[str, ...]:
        """Every warning that needs no fit. `check` gives them, and each base fit's warnings start with them."""
        return (
            *import_cautions(self.settings.imported),
            *awaited_cautions(self.settings.awaited, self.inputs, self.document.get("years", [0, 0])[1]),
            *(str(fault) for fault, _ in hidden_multipliers(self.settings)),
            *(message for messages in self.file_cautions.values() for message in messages),
            *self.format.cautions(self.settings, self.tables),
        )
