"""Writes the tables that the bundled examples tilefish and sedar89 share: python examples/make_tilefish.py

Landings, indices and life history are SEDAR 89's, rearranged. The report does not print its compositions, so
they are simulated: each year's number of fish is drawn from the model at the report's estimates.

The real indices and the penalty on deviations pull a fit away from the stock that was simulated: untuned, its
steepness is 0.53 and its last spawners are far below the report's. So the simulated stock's recruitment and
selectivities are tuned until sedar89's base fit returns the report's base estimates, and the closest round is kept.
Nothing is tuned to the report's ensemble. Even so, this is a calibration, and no independent check of the model.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from mcbe._assessment.examples import example_folders
from mcbe._assessment.tables.table import table_text
from mcbe._assessment.text import read_toml
from mcbe._models.catch_age.model import CatchAgeModel
from mcbe._models.loading import build

SEED = 89
TUNING_ROUNDS = 30
STEEPNESS = "recruitment.steepness"
BASE_ESTIMATES = {"steepness": 0.6, "f_msy": 0.216, "msy": 545.08, "f_status": 1.00, "ssb_status": 1.261}
# Appendix B comes from another run than the result tables. Its other estimates reproduce them with this R0.
PUBLISHED_R0 = 509_900
COMPOSITIONS = {
    "handline_ages": ("handline_age", range(1, 21)),
    "longline_ages": ("longline_age", range(1, 21)),
    "survey_ages": ("survey_age", range(1, 17)),
    "recreational_lengths": ("recreational_length", range(340, 1001, 30)),
}
CURVES = {"handline_early": "ch", "longline_early": "cl", "recreational": "ra", "survey": "sm"}
DOMES = {"handline_late": "ch2", "longline_late": "cl2"}


def published(table: str) -> pd.DataFrame:
    return pd.read_csv(Path(__file__).parent / "sedar89" / f"{table}.csv", index_col=0)


def tidy(key: str, series: dict[str, dict[str, pd.Series | float]]) -> pd.DataFrame:
    frames = {name: pd.DataFrame(columns).dropna(subset="observed") for name, columns in series.items()}
    return pd.concat(frames, names=[key]).reset_index()


def real_tables() -> dict[str, pd.DataFrame]:
    landings, cvs, indices = published("landings"), published("landings_bootstrap_cv"), published("indices")
    # The report gives the two recreational surveys' CVs but only their summed landings.
    recreational_cv = cvs["recreational_mrip_cv"].fillna(cvs["recreational_headboat_cv"]).fillna(0.05)
    fleets = {
        "handline": (landings["handline_klb_gutted"], cvs["handline_cv"]),
        "longline": (landings["longline_klb_gutted"], cvs["longline_cv"]),
        "recreational": (landings["recreational_1000_fish"], recreational_cv),
    }
    at_age = {"length_mm": "length", "egg_production_million_eggs": "million_eggs"}
    return {
        "landings.csv": tidy(
            "fleet",
            {
                name: {"observed": catch, "cv": 0.05, "bootstrap_cv": cv}
                for name, (catch, cv) in fleets.items()
            },
        ),
        "indices.csv": tidy(
            "index",
            {
                name: {"observed": indices[f"{name}_index"], "cv": indices[f"{name}_cv"]}
                for name in ("longline", "survey")
            },
        ),
        "at_age.csv": published("life_history")[list(at_age)].rename(columns=at_age).reset_index(),
    }


def sampling_design(prefix: str, bins: range) -> pd.DataFrame:
    """The real years and sample sizes, with equal proportions for the model to be built on."""
    trips, fish = published("sample_sizes_trips"), published("sample_sizes_fish")
    sizes = pd.DataFrame({"n": trips[f"{prefix}_trips"], "fish": fish[f"{prefix}_fish"]}).dropna()
    return sizes.assign(**dict.fromkeys(map(str, bins), 1 / len(bins))).reset_index()


def published_parameters() -> dict[str, float]:
    table = published("parameters")
    value = table.loc[table["index_or_year"].isna(), "value"]
    found = {
        "recruitment.log_r0": np.log(PUBLISHED_R0),
        STEEPNESS: 0.6,
        "growth.population.cv": value["len_cv_val"],
    }
    for year, deviation in table.loc["log_rec_dev"].itertuples(index=False):
        found[f"recruitment.deviations.{year:.0f}"] = deviation
    for curve, code in (CURVES | DOMES).items():
        keys = {"a50": "l50", "slope": "slope"}
        if curve in DOMES:
            keys |= {"descending_offset": "l502", "descending_slope": "slope2"}
        found |= {f"selectivity.{curve}.{key}": value[f"selpar_{name}_{code}"] for key, name in keys.items()}
    return found


def stock_at(model: CatchAgeModel, parameters: dict[str, float]) -> xr.Dataset:
    """The model at these parameters, with each year's F solved to give the observed landings."""
    parameters = dict(parameters)
    for _ in range(500):
        stock = model.evaluate(parameters).dataset
        landings = stock.isel(observation=stock["observation_kind"].values == "landings")
        misfit = np.log(landings["observed"].values / landings["predicted"].values)
        if np.abs(misfit).max() < 1e-6:
            return stock
        labels = zip(landings["observation_series"].values, landings["observation_year"].values, strict=True)
        names = [f"fleets.{fleet}.log_f.{year}" for fleet, year in labels]
        parameters |= zip(names, stock["parameters"].sel(parameter=names).values + misfit, strict=True)
    raise RuntimeError("F did not settle")


def sampled(proportions: np.ndarray, fish: pd.Series, generator: np.random.Generator) -> np.ndarray:
    """Counts, from one random number for each fish, so that a small change in the stock moves only a few fish."""
    rows = zip(np.cumsum(proportions, axis=1)[:, :-1], fish.astype(int), strict=True)
    bins = [np.searchsorted(edges, generator.random(count)) for edges, count in rows]
    return np.array([np.bincount(row, minlength=proportions.shape[1]) for row in bins])


def example_tables() -> dict[str, pd.DataFrame]:
    document, _ = read_toml(example_folders()["sedar89"] / "assessment.toml")
    files = {name: composition["file"] for name, composition in document["compositions"].items()}
    tables = real_tables() | {files[name]: sampling_design(*design) for name, design in COMPOSITIONS.items()}
    model = CatchAgeModel(build(document, tables))
    target = pd.Series(published_parameters())
    tuned = [name for name in target.index if name.startswith(("recruitment.", "selectivity."))]
    truth = target.copy()
    rounds = []
    for done in range(TUNING_ROUNDS):
        stock = stock_at(model, truth.to_dict())
        generator = np.random.Generator(np.random.PCG64(SEED))
        for name, file in files.items():
            expected = stock["predicted_proportion"].values[stock["cell_series"].values == name]
            tables[file].iloc[:, 3:] = sampled(
                expected.reshape(len(tables[file]), -1), tables[file]["fish"], generator
            )
        fit = CatchAgeModel(build(document, tables)).fit_base().dataset
        distance = sum(np.log(float(fit[name]) / value) ** 2 for name, value in BASE_ESTIMATES.items())
        rounds.append((distance, {file: table.copy() for file, table in tables.items()}))
        miss = target[tuned] - fit["parameters"].to_series()[tuned]
        # Steepness is printed only as 0.6, and status shows it more finely.
        miss[STEEPNESS] = BASE_ESTIMATES["ssb_status"] - float(fit["ssb_status"])
        # Later steps are shorter, as whole fish make the estimates jump.
        truth[tuned] += miss * min(1, 10 / (done + 1))
        truth[STEEPNESS] = min(truth[STEEPNESS], 0.99)
    return min(rounds, key=lambda found: found[0])[1]


if __name__ == "__main__":
    for file, table in example_tables().items():
        for example in ("tilefish", "sedar89"):
            (example_folders()[example] / file).write_text(table_text(table), encoding="utf-8", newline="\n")
