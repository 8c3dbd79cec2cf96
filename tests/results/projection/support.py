"""What the tests of projections share."""

from functools import cache
from pathlib import Path

import numpy as np

import mcbe
from mcbe._assessment.schema.changes import FutureRecruitment
from mcbe._models.catch_age.projector import CatchAgeProjector
from mcbe._models.loading import load
from mcbe._models.projector import UNCHANGED
from mcbe._results.projection.path import Future
from mcbe._results.projection.path import Path as Replicates
from mcbe._results.projection.rules import Order

TESTS = Path(__file__).parents[2]


@cache
def simulated():
    return load(TESTS / "fixtures" / "format_1" / "assessment")


def project(store, **options):
    return mcbe.project(store, **{"replicates": 1000, "save": False, "progress": False} | options)


def project_fit(fit, amounts, kind="f", replicates=None, max_f=5.0, conditions=UNCHANGED, **recruitment):
    """One fit's dataset, by year; with `replicates`, also by replicate and with noise."""
    projector = CatchAgeProjector(fit.expand_dims("trial"), FutureRecruitment(**recruitment), conditions)
    generator = np.random.default_rng(1)
    normals = replicates and (lambda _, count: generator.standard_normal((count, replicates)))
    path = Replicates(Future([projector], max_f=max_f), np.zeros(replicates or 1, int), len(amounts), normals)
    found = path.follow([Order(kind, amount) for amount in amounts], *projector.quantities)
    return found if replicates else {name: array[..., 0] for name, array in found.items()}
