"""The assessment as users hold it."""

import os
import warnings
from collections.abc import Mapping
from copy import deepcopy
from pathlib import Path
from typing import Any, Self

import pandas as pd

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._assessment.overlay import overlay
from mcbe._assessment.write import write
from mcbe._errors import AssessmentWarning, InputError
from mcbe._models import loading
from mcbe._models.base_fit import base_fit
from mcbe._models.fit import Fit
from mcbe._models.registry import model_for
from mcbe._models.variants import variant
from mcbe._progress import stage


def _require_mappings(**arguments: object) -> None:
    for name, given in arguments.items():
        if not isinstance(given, Mapping | None):
            raise InputError(f"{name} must be a dict, not a {type(given).__name__}")


class Assessment:
    """A stock assessment whose settings and tables have passed every check. It never changes.

    Get one from `mcbe.load` or `Assessment.from_dict`, and a changed one from `replace`.

    Attributes
    ----------
    name, description
        As in assessment.toml.
    settings
        A copy of assessment.toml, as a dict.
    tables
        Copies of the tables, as data frames by file name. They are in tidy form, with compositions as proportions.

    Examples
    --------
    >>> tilefish = mcbe.load("tilefish")
    >>> tilefish.settings["years"]
    [1972, 2022]
    >>> list(tilefish.tables["indices.csv"].columns)
    ['index', 'year', 'observed', 'cv', 'bootstrap_cv']
    """

    __slots__ = ("_checked",)

    def __init__(self, contents: CheckedAssessment) -> None:
        self._checked = contents

    @property
    def name(self) -> str:
        return self._checked.name

    @property
    def description(self) -> str:
        return self._checked.description

    @property
    def settings(self) -> dict[str, Any]:
        return deepcopy(self._checked.document)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {file: table.copy() for file, table in self._checked.tables.items()}

    @classmethod
    def from_dict(cls, settings: Mapping[str, Any], tables: Mapping[str, pd.DataFrame]) -> Self:
        """Build and check an assessment without any files.

        Parameters
        ----------
        settings
            What assessment.toml would hold. Keys may be nested or dotted.
        tables
            A data frame for each file that the settings name.

        Returns
        -------
        Assessment

        Examples
        --------
        >>> tilefish = mcbe.load("tilefish")
        >>> mcbe.Assessment.from_dict(tilefish.settings | {"name": "A copy"}, tilefish.tables).name
        'A copy'
        """
        _require_mappings(settings=settings, tables=tables)
        document: dict[str, Any] = overlay({}, settings, loading.format_of(dict(settings)).settings)
        return cls(loading.build(document, tables))

    def replace(
        self, settings: Mapping[str, Any] | None = None, tables: Mapping[str, pd.DataFrame] | None = None
    ) -> Self:
        """Make a new, checked assessment with some settings or tables changed.

        Parameters
        ----------
        settings
            The keys to change, nested or dotted. A number fixes a parameter that was estimated, and "none" removes
            a key. A column such as "at_age.maturity" takes one number, or one for each of its rows. A shorter
            span of "years" cuts the data to it.
        tables
            Data frames by file name, in place of those files.

        Returns
        -------
        Assessment

        Examples
        --------
        >>> changed = mcbe.load("tilefish").replace({"recruitment.steepness": 0.7})
        >>> changed.settings["recruitment"]["steepness"]
        0.7
        """
        _require_mappings(settings=settings, tables=tables)
        return type(self)(variant(self._checked, settings or {}, tables).assessment)

    def write(self, folder: str | os.PathLike[str]) -> Path:
        """Save the assessment as assessment.toml and CSV tables. No file is ever overwritten.

        Parameters
        ----------
        folder
            Where to write. It is made if it does not exist.

        Returns
        -------
        Path
            The folder.

        Examples
        --------
        >>> folder = mcbe.load("tilefish").write("my_tilefish")
        >>> (folder / "assessment.toml").exists()
        True
        """
        return write(self._checked, folder)

    def __repr__(self) -> str:
        return f"<Assessment {self.name!r}: {self._checked.settings.model} model, {len(self._checked.tables)} tables>"


AnyAssessment = Assessment | CheckedAssessment | str | os.PathLike[str]


def checked(assessment: AnyAssessment) -> CheckedAssessment:
    """What a public function was given, in the form that the rest of mcbe works with."""
    if isinstance(assessment, Assessment):
        return assessment._checked
    return assessment if isinstance(assessment, CheckedAssessment) else loading.load(assessment)


def load(path: str | os.PathLike[str]) -> Assessment:
    """Read an assessment and check it. An InputError lists every problem that is found.

    Parameters
    ----------
    path
        A folder that holds assessment.toml, that file itself, or the name of a bundled example.

    Returns
    -------
    Assessment

    Examples
    --------
    >>> mcbe.load("amberjack").settings["model"]
    'production'
    """
    return Assessment(loading.load(path))


def fit(assessment: AnyAssessment) -> Fit:
    """Fit the assessment once, from its starting values. This is the base fit.

    Parameters
    ----------
    assessment
        An Assessment, or anything that `mcbe.load` takes.

    Returns
    -------
    Fit
        It is returned even if it has not converged, so check its `converged`.

    Examples
    --------
    >>> mcbe.fit("tilefish").converged
    True
    """
    model = model_for(checked(assessment))
    with stage("Fitting the base run"):
        fitted = base_fit(model)
    for message in fitted.warnings:
        warnings.warn(message, AssessmentWarning, stacklevel=2)
    return Fit(fitted.dataset, fitted.n_parameters, fitted.warnings)
