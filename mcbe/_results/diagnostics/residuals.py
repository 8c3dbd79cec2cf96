"""Tests of the base fit's residuals: runs in the indices, and one-step-ahead residuals of compositions."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from mcbe._ensemble.trials.streams import Stream
from mcbe._models.index_bias import chance_of_like_signs, is_one_sided
from mcbe._models.protocol import Floats
from mcbe._results.analysis.residuals import series_residuals
from mcbe._results.diagnostics.datasets import frame_columns, labelled
from mcbe._results.diagnostics.samples import Sample, samples

_SMALLEST = 1e-15
"""The least chance that is told from 0, which caps a residual at about 8."""
_MANY_FISH = 10_000
_NO_FISH = 1e-6
"""A bin in which fewer fish are expected, and none was seen, cannot be seen: its residual would be pure noise."""
_MEANINGS = {
    "series": "index or composition",
    "residuals": "number of residuals",
    "runs": "number of runs of residuals with the same sign",
    "expected_runs": "mean number of runs if the signs were in random order",
    "p_value": "chance of so few runs if the signs were in random order; or, if all are alike, of that",
    "is_one_sided": "whether the residuals lie to one side of 0 by more than chance allows",
    "sdnr": "standard deviation of the standardised residuals; 1 if the data vary as the likelihood assumes",
    "sdnr_low": "2.5% quantile of sdnr for standard normal residuals",
    "sdnr_high": "97.5% quantile of sdnr for standard normal residuals",
    "mean": "mean of the standardised residuals",
    "residual": "one-step-ahead residual; standard normal if the model is right",
}


def _spread(residuals: pd.Series) -> dict[str, float]:
    freedom = len(residuals) - 1
    low, high = np.sqrt(stats.chi2.ppf([0.025, 0.975], freedom) / max(freedom, 1))
    statistics = {"residuals": len(residuals), "mean": residuals.mean(), "sdnr": residuals.std()}
    return statistics | {"sdnr_low": low, "sdnr_high": high}


def chance_of_so_few_runs(runs: int, above: int, below: int) -> float:
    """The exact lower tail of Wald and Wolfowitz's test. NaN if all the signs are alike."""
    if not (above and below):
        return math.nan

    def orders(runs_above: int, runs_below: int) -> int:
        return math.comb(above - 1, runs_above - 1) * math.comb(below - 1, runs_below - 1)

    ways = sum(orders(r // 2, r - r // 2) + orders(r - r // 2, r // 2) for r in range(2, runs + 1))
    return ways / math.comb(above + below, above)


def _runs_test(rows: pd.DataFrame) -> dict[str, float]:
    signs = np.sign(rows["residual"][rows["residual"] != 0].to_numpy())
    above, below = int((signs > 0).sum()), int((signs < 0).sum())
    runs = int(np.count_nonzero(np.diff(signs))) + bool(len(signs))
    residuals, log_sd = rows["residual"].to_numpy(), rows["log_sd"].to_numpy()
    return _spread(rows["residual"] / rows["log_sd"]) | {
        "runs": runs,
        "expected_runs": 1 + 2 * above * below / max(len(signs), 1),
        "p_value": chance_of_so_few_runs(runs, above, below)
        if above and below
        else chance_of_like_signs(residuals),
        "is_one_sided": is_one_sided(residuals, log_sd),
    }


def runs_tests(base: xr.Dataset) -> xr.Dataset | None:
    table = series_residuals(base)
    table = table[(table["kind"] == "index") & table["residual"].notna()].sort_values("year")
    tests = [{"series": name, **_runs_test(rows)} for name, rows in table.groupby("series")]
    return labelled(base, frame_columns("series", pd.DataFrame(tests)), _MEANINGS) if tests else None


def _whole_counts(sample: Sample, generator: np.random.Generator) -> Floats:
    """A sample in whole fish. Its running total is rounded at random, which keeps the total and each count's mean."""
    running = np.cumsum(sample.observed) * sample.size
    return np.diff(np.floor(np.round(running, 6) + generator.random()), prepend=0)


def _beta_binomial_cdf(count: Floats, left: Floats, here: Floats, later: Floats) -> Floats:
    """The beta-binomial distribution function. For very many fish it is that of the beta with the same moments."""
    size = (here + later + 1) * left / (here + later + left) - 1
    share = here / (here + later)
    chances = stats.beta.cdf((count + 0.5) / left, size * share, size * (1 - share))
    few = count < _MANY_FISH
    chances[few] = stats.betabinom.cdf(count[few], left[few], here[few], later[few])
    return chances


def one_step_ahead(sample: Sample, generator: np.random.Generator) -> Floats:
    """Each bin's randomised quantile residual, given the bins before it (Trijoulet et al. 2023).

    The last bin, and those after the last fish, have no freedom and no residual, so the result is shorter.
    """
    counts = _whole_counts(sample, generator)
    left = np.cumsum(counts[::-1])[::-1]
    free = min(int(np.count_nonzero(left)), len(counts) - 1)
    later = np.cumsum(sample.predicted[::-1])[::-1][1 : free + 1]
    counts, left, here = counts[:free], left[:free], sample.predicted[:free]
    if math.isnan(weight := sample.concentration):
        below, upto = (stats.binom.cdf(k, left, here / (here + later)) for k in (counts - 1, counts))
    else:
        below, upto = (
            _beta_binomial_cdf(k, left, weight * here, weight * later) for k in (counts - 1, counts)
        )
    return stats.norm.ppf(np.clip(below + generator.random(free) * (upto - below), _SMALLEST, 1 - _SMALLEST))


def _visible_bins(sample: Sample) -> Sample:
    """The sample without the bins in which no fish can be, such as ages outside a survey's range."""
    visible = (sample.observed > 0) | (sample.size * sample.predicted > _NO_FISH)
    return replace(
        sample, **{name: getattr(sample, name)[visible] for name in ("bins", "observed", "predicted")}
    )


def composition_residuals(base: xr.Dataset, seed: int) -> xr.Dataset | None:
    cells = []
    for sample in map(_visible_bins, samples(base)):
        (generator,) = Stream(seed, f"residuals of {sample.series}").generators([sample.year])
        by_bin = zip(sample.bins, one_step_ahead(sample, generator), strict=False)
        cells += [(sample.kind, sample.series, sample.year, middle, residual) for middle, residual in by_bin]
    if not cells:
        return None
    labels = ["cell_kind", "cell_series", "cell_year", "cell_bin"]
    table = pd.DataFrame(cells, columns=[*labels, "residual"])
    spreads = [{"series": name, **_spread(rows)} for name, rows in table.groupby("cell_series")["residual"]]
    variables = frame_columns("cell", table) | frame_columns("series", pd.DataFrame(spreads))
    return labelled(base, variables, _MEANINGS, labels).assign_attrs(seed=seed)
