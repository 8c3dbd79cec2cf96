"""What the tests of diagnostics share. The small stock's data are simulated."""

import warnings
from functools import cache
from pathlib import Path

import mcbe
from mcbe._assessment.edits import with_changes
from mcbe._models.loading import load
from mcbe._models.registry import model_for
from mcbe._models.variants import for_one_fit
from mcbe._results.diagnostics.refits import Study

FOLDER = Path(__file__).parents[2] / "fixtures" / "format_1" / "assessment"


@cache
def simulated():
    """From 2001 to 2016, with deviations from 2002 to 2014."""
    return load(FOLDER)


def changed(edits=None, tables=None):
    return with_changes(for_one_fit(simulated()), edits, tables)


def study_of(assessment, seed=1):
    model = model_for(assessment)
    return Study(assessment, model, model.fit_base(), seed)


def diagnose(assessment, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mcbe.AssessmentWarning)
        return mcbe.diagnose(assessment, **{"workers": 2, "progress": False} | options)
