"""What the tests of projections share."""

from functools import cache
from pathlib import Path

import numpy as np

import mcbe
from mcbe._assessment.schema.projection import FutureRecruitment
from mcbe._models.catch_age.projector import CatchAgeProjector
from mcbe._models.loading import load
from mcbe._models.projector import Controls

TESTS = Path(__file__).parents[2]


@cache
def simulated():
    return load(TESTS / "fixtures" / "format_1" / "assessment")


def project(store, **options):
    return mcbe.project(store, **{"replicates": 1000, "save": False, "progress": False} | options)


def project_fit(fit, amounts, kind="f", replicates=None, max_f=5.0, **recruitment):
    """One fit's dataset, by year; with `replicates`, also by replicate and with noise."""
    projector = CatchAgeProjector(fit.expand_dims("trial"), FutureRecruitment(**recruitment))
    controls = Controls((kind,) * len(amounts), tuple(amounts), (None,) * len(amounts), max_f)
    generator = np.random.default_rng(1)
    normals = replicates and (lambda _, count: generator.standard_normal((count, replicates)))
    found = projector.project(np.zeros(replicates or 1, int), controls, normals, list(projector.quantities))
    return found if replicates else {name: array[..., 0] for name, array in found.items()}
