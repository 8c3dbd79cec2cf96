"""Whether a posterior's chains were long enough, judged over all trials at once.

One chain is too short to test, but there are thousands. If they were long enough, their ends are spread like their
halfway points, and have forgotten them.
"""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtri

from mcbe._models.protocol import Floats
from mcbe._models.status import STATUS
from mcbe._results.analysis.estimates import Z_95, varies

LIMITS = {"shift": 0.2, "widening": 0.2, "memory": 0.5}
"""The most that each check allows. A normal posterior's spread then falls short by under 5%."""
_FEWEST_TRIALS = 10
_ENOUGH_FOR_TAILS, _PLENTY = 100, 2000
_NEAR_A_BOUND, _SWAYS_STATUS = 0.1, 0.4
"""What is near a bound, in interquartile ranges from the last percentile; and the rank correlation that sways."""


def _normal_scores(values: Floats) -> Floats:
    """The values as normal scores, by their rank among them all, so that a long tail does not decide the test."""
    ranks = pd.Series(values.ravel()).rank().to_numpy()
    return ndtri(ranks / (values.size + 1)).reshape(values.shape)


def _checks(moves: Floats) -> dict[str, float | bool]:
    """The tests of a chain's length, from the moves from the optimum, shaped (trial, halfway or end)."""
    n, scores = len(moves), _normal_scores(moves)
    shifts, squares = scores[:, 1] - scores[:, 0], (scores - scores.mean(axis=0)) ** 2
    memory = np.asarray(np.corrcoef(scores.T))[0, 1]
    statistics = {
        "shift": (shifts.mean(), shifts.std()),
        "widening": (np.sqrt(squares[:, 1].sum() / squares[:, 0].sum()) - 1, np.diff(squares).std() / 2),
        "memory": (memory, 1 - memory**2),
    }
    is_short = any(
        abs(value) - Z_95 * sd / np.sqrt(n) > LIMITS[name] for name, (value, sd) in statistics.items()
    )
    return {
        "trials": n,
        **{name: value for name, (value, _) in statistics.items()},
        "long_enough": not is_short,
    }


def chain_checks(trials: xr.Dataset) -> pd.DataFrame:
    """A row for each watched result that varies; none if there are too few trials to tell.

    From halfway to the end, `shift` is the change of the mean in standard deviations, `widening` the relative
    change of the standard deviation, and `memory` the correlation.
    """
    chain, rows = trials["chain"].transpose("chain_result", "trial", "chain_point"), {}
    for name, points in zip(chain["chain_result"].values, chain.values, strict=True):
        with np.errstate(all="ignore"):  # On the scale where the trials' drawn inputs matter least.
            scaled = points if name == "objective" else np.log(points)
            moves = scaled[:, 1:] - scaled[:, :1]
        usable = np.isfinite(moves).all(axis=1)
        if usable.sum() >= _FEWEST_TRIALS and varies(1 + moves[usable, 0]):
            rows[name] = _checks(moves[usable])
    columns = ["trials", *LIMITS, "long_enough"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("quantity")


def telling_bounds(trials: xr.Dataset) -> list[str]:
    """The parameters that sway status and reach a bound, so that the bound and not the data ends an interval."""
    if trials.sizes["trial"] < _ENOUGH_FOR_TAILS:
        return []
    trials = trials.isel(trial=slice(_PLENTY))
    drawn = pd.DataFrame(trials["parameters"].values, columns=trials["parameter"].values)
    first, low, high, last = drawn.quantile([0.01, 0.25, 0.75, 0.99]).to_numpy()
    gap = np.minimum(first - trials["lower_bound"].values, trials["upper_bound"].values - last)
    near = drawn.loc[:, gap < _NEAR_A_BOUND * (high - low)]
    ranks = pd.concat([near, pd.DataFrame({name: trials[name].values for name in STATUS})], axis=1).rank()
    sway = ranks.corr().loc[near.columns, list(STATUS)].abs().max(axis=1)
    return sway[sway > _SWAYS_STATUS].sort_values(ascending=False).index.tolist()
