"""How often weighting by prediction favours the structure that a stock was simulated from, among three."""

import argparse
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from measure import Targets, show
from scipy.stats import binomtest

import mcbe
from mcbe._assessment.edits import with_changes, with_inputs
from mcbe._ensemble.run.thread_pool import ThreadPool
from mcbe._models.base_fit import base_fit
from mcbe._models.loading import load
from mcbe._models.registry import model_for
from mcbe._results.diagnostics.refits import Study
from mcbe._results.diagnostics.simulator import Simulator
from mcbe._results.structures.schemes import by_prediction
from mcbe._results.structures.skill import skill_of

STOCK = Path(__file__).parents[1] / "tests" / "cases" / "coverage-with-proxy-limit"
STRUCTURES = {
    "base": {"natural_mortality.m": 0.25, "selectivity.survey.a50": 2},
    "high M": {"natural_mortality.m": 0.45, "selectivity.survey.a50": 2},
    "survey of old fish": {"natural_mortality.m": 0.25, "selectivity.survey.a50": 5},
}
PEELS = 5


def weights_for(number: int) -> np.ndarray:
    """Simulates data from one structure's fit, taking the structures in turn, and weighs all three on them."""
    warnings.simplefilter("ignore", mcbe.AssessmentWarning)
    truth = with_changes(load(STOCK), list(STRUCTURES.values())[number % len(STRUCTURES)])
    model: Any = model_for(truth)
    simulated = with_inputs(truth, Simulator(Study(truth, model, base_fit(model), 1)).inputs(number))
    structures = {name: with_changes(simulated, keys) for name, keys in STRUCTURES.items()}
    return by_prediction(skill_of(structures, PEELS, ThreadPool(1), progress=False))[0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stocks", type=int, default=30)
    parser.add_argument("--workers", type=int, default=2)
    arguments, targets, chance = parser.parse_args(), Targets(), 1 / len(STRUCTURES)
    with ProcessPoolExecutor(arguments.workers) as workers:
        weights = np.array(list(workers.map(weights_for, range(arguments.stocks))))
    truths = np.arange(arguments.stocks) % len(STRUCTURES)
    favoured = weights.argmax(axis=1) == truths
    for position, name in enumerate(STRUCTURES):
        show(
            f'stocks of "{name}" that favour it',
            favoured[truths == position].sum(),
            f"of {(truths == position).sum()}",
        )
    show("mean weight of the true structure", weights[np.arange(truths.size), truths].mean())
    show("chance of so many by luck", binomtest(favoured.sum(), favoured.size, chance, "greater").pvalue)
    targets.at_least("share of stocks in which the true structure weighs most", favoured.mean(), chance)
    sys.exit(targets.missed)


if __name__ == "__main__":
    main()
