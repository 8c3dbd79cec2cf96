"""A simulated stock, and the model written again from its differential equation."""

import numpy as np
import pandas as pd
from scipy import integrate, optimize

from mcbe._assessment.overlay import overlay
from mcbe._models.loading import build
from mcbe._models.production.schema import ProductionSettings

YEARS = np.arange(1990, 2014)
MSY, K, B1_OVER_K = 100.0, 900.0, 0.8
Q = {"start": 0.01, "mean": 0.002, "end": 3.0}
CATCH = np.concatenate([np.linspace(20, 170, 10), np.linspace(150, 40, 6), [0], np.linspace(30, 80, 7)])


def integrated(biomass, r, k, f):
    """The year's last and mean biomass."""
    solution = integrate.solve_ivp(
        lambda _, y: [(r - f) * y[0] - r * y[0] ** 2 / k, y[0]],
        (0, 1),
        [biomass, 0],
        "DOP853",
        rtol=1e-12,
        atol=1e-12,
    )
    return solution.y[:, -1]


def trajectory(biomass, r, k, catches):
    rows = []
    for catch in catches:
        f = optimize.brentq(
            lambda f, b, c: f * integrated(b, r, k, f)[1] - c, 0, 1.5, (biomass, catch), xtol=1e-14
        )
        last, mean = integrated(biomass, r, k, f)
        rows.append({"start": biomass, "mean": mean, "end": last, "f": f})
        biomass = last
    return pd.DataFrame(rows)


TRUTH = trajectory(B1_OVER_K * K, 4 * MSY / K, K, CATCH)


def simulated(edits=None, noise=0.0, seed=1, outlier=1.0):
    """An index of each timing, and the catch in two fleets. `noise` may be by index."""
    random = np.random.default_rng(seed)
    indices = pd.concat(
        [
            pd.DataFrame(
                {
                    "index": name,
                    "year": YEARS,
                    "observed": q * TRUTH[name] * random.lognormal(0, sd, len(YEARS)),
                }
            )
            for (name, q), sd in zip(Q.items(), np.broadcast_to(noise, 3), strict=True)
        ],
        ignore_index=True,
    )
    indices.loc[5, "observed"] *= outlier
    indices.loc[30, "observed"] = np.nan
    late = np.where(YEARS >= 2000, CATCH / 4, 0)
    landings = pd.concat(
        [
            pd.DataFrame({"fleet": "old", "year": YEARS, "observed": CATCH - late}),
            pd.DataFrame({"fleet": "new", "year": YEARS, "observed": late})[YEARS >= 2000],
        ]
    )
    document = {
        "format_version": 1,
        "name": "simulated",
        "model": "production",
        "years": [int(YEARS[0]), int(YEARS[-1])],
        "production": {
            "msy": {"start": 300, "lower": 5, "upper": 1000},
            "k": {"start": 5000, "lower": 100, "upper": 20000},
            "b1_over_k": {"start": 0.5, "lower": 0.05, "upper": 3},
        },
        "fleets": {"old": {}, "new": {}},
        "indices": {name: {"timing": name, "q": {"start": 0.1, "lower": 1e-6, "upper": 1e3}} for name in Q},
    }
    return build(
        overlay(document, edits or {}, ProductionSettings), {"landings.csv": landings, "indices.csv": indices}
    )
