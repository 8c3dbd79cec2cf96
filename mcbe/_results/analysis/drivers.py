"""How much of a result's variance each drawn input explains (first-order Sobol shares), from stored trials.

The result is regressed on a smooth function of each draw, all at once. A draw's share is its function's
covariance with the result, less what fitting noise would give, over the result's variance.
"""

import itertools

import numpy as np
import pandas as pd
import xarray as xr
from numpy.polynomial.legendre import legvander

from mcbe._errors import InputError
from mcbe._models.protocol import Floats
from mcbe._results.analysis.design import design_of
from mcbe._results.analysis.draws import drawn
from mcbe._results.analysis.estimates import varies

REMAINDER = "(remainder)"
_HIGHEST_DEGREE = 8
_TRIALS_PER_TERM = 10
_DEPENDENT = 1e-9


def _basis(numbers: list[Floats], degree: int) -> Floats:
    """Orthonormal functions of one draw: its numbers, their products, and polynomials in their ranks."""
    scaled = [(number - number.mean()) / number.std() for number in numbers]
    ranks = [2 * pd.Series(number).rank(pct=True).to_numpy() - 1 for number in numbers]
    products = [first * second for first, second in itertools.combinations(scaled, 2)]
    columns = np.column_stack([*scaled, *products, *(legvander(rank, degree) for rank in ranks)])
    vectors, sizes, _ = np.linalg.svd(columns - columns.mean(axis=0), full_matrices=False)
    return vectors[:, sizes > _DEPENDENT * sizes[0]]


def _bases(sources: dict[str, list[Floats]], n: int) -> dict[str, Floats]:
    """The functions of each draw to regress on, as flexible as the number of trials allows."""
    for degree in range(_HIGHEST_DEGREE, -1, -1):
        bases = {name: _basis(numbers, degree) for name, numbers in sources.items()}
        needed = _TRIALS_PER_TERM * (1 + sum(basis.shape[1] for basis in bases.values()))
        if n >= needed:
            return bases
    raise InputError(f"sharing the variance among the draws needs {needed} kept trials, and there are {n}")


def _shares(values: Floats, bases: dict[str, Floats]) -> dict[str, tuple[float, float]]:
    n, y = values.size, (values - values.mean()) / values.std()
    widths = [basis.shape[1] for basis in bases.values()]
    coefficients = np.linalg.lstsq(np.hstack(list(bases.values())), y)[0]
    parts = zip(bases.values(), np.split(coefficients, np.cumsum(widths)[:-1]), strict=True)
    effects = [basis @ part for basis, part in parts]
    residual = y - sum(effects)
    noise = residual @ residual / (n - 1 - sum(widths)) / n
    shares, influences = {}, []
    for name, width, effect in zip(bases, widths, effects, strict=True):
        share = float(np.clip(np.mean(effect * y) - width * noise, 0, 1))
        influences.append(effect * (y + residual) - share * y**2)
        shares[name] = share, float(influences[-1].std() / np.sqrt(n))
    remainder = max(1 - sum(share for share, _ in shares.values()), 0)
    ranked = dict(sorted(shares.items(), key=lambda item: -item[1][0]))
    return ranked | {REMAINDER: (remainder, float(np.sum(influences, axis=0).std() / np.sqrt(n)))}


def variance_shares(values: xr.DataArray, draws: xr.Dataset) -> pd.DataFrame:
    """Find how much of a result's variance each drawn input explains by itself.

    Parameters
    ----------
    values
        One number for each trial.
    draws
        The store's group `draws`.

    Returns
    -------
    pandas.DataFrame
        The `share` of each draw and its Monte Carlo `error`. Numbers that are drawn together count as one
        draw. The last row, the remainder, is due to the bootstrapped data and to draws acting together.

    Examples
    --------
    >>> analysis.variance_shares(trials["f_status"], draws).index[-1]
    '(remainder)'
    """
    if values.dims != ("trial",):
        raise InputError("give one number for each trial, such as trials['f_status']")
    if design_of(values).weights is not None:
        raise InputError(
            "the draws act within each structure; give the trials and draws of one structure's own store"
        )
    values = values.compute()
    values = values[np.isfinite(values)]
    if not varies(values):
        raise InputError("it does not vary among the kept trials, so there is no variance to share")
    sources: dict[str, list[Floats]] = {}
    for array in drawn(draws).data_vars.values():
        if varies(number := array.compute().sel(trial=values["trial"]).to_numpy()):
            sources.setdefault(array.attrs["source"], []).append(number)
    shares = _shares(values.to_numpy(), _bases(sources, values.size)) if sources else {REMAINDER: (1.0, 0.0)}
    return pd.DataFrame(list(shares.values()), pd.Index(list(shares), name="draw"), ["share", "error"])
