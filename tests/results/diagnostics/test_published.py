"""Against NOAA's peels and SEDAR 66's sensitivity runs."""

import pandas as pd
import pytest

from tests import stocks
from tests.results.diagnostics.support import diagnose


def test_tilefish_peels_reach_noaas_optima(shared):
    noaa = pd.read_csv(shared / "stocks" / "tilefish" / "retrospective.csv")
    peels = diagnose(stocks.imported(shared, "tilefish").folder, retrospective=5)["retrospective"]
    assert peels["last_year"].values.tolist() == noaa["last_year"].tolist()
    assert peels["objective"].values == pytest.approx(noaa["objective"], abs=1e-5)
    for name in ("ssb_last_year", "f_apical_last_year"):
        assert peels[name].values == pytest.approx(noaa[name], rel=1e-5)
    assert peels["f_msy"].values == pytest.approx(noaa["f_msy"], abs=0.003)  # BAM's grid step.

    base = stocks.fitted(shared, "tilefish").dataset["ssb"].sel(year=noaa["last_year"].tolist()).values
    rho = (noaa["ssb_last_year"] / base - 1).mean()
    assert peels["mohns_rho"].sel(series="ssb").item() == pytest.approx(rho, abs=1e-5)


def test_sedar_66s_sensitivity_runs_are_reproduced(shared):
    table = pd.read_csv(shared / "published" / "tilefish_2021" / "sensitivities.csv", index_col="run").drop(
        "base"
    )
    runs = diagnose(stocks.sedar66(shared), sensitivities=True)["sensitivities"].to_dataset()
    assert runs["run"].values.tolist() == table.index.tolist()
    found_and_rounding = {
        "fmsy_per_year": (runs["f_msy"], 0.0005),
        "ssbmsy_mt_gonad": (runs["ssb_msy"], 0.5),
        "bmsy_mt": (runs["b_msy"], 0.5),
        "msy_klb_gutted": (runs["msy"], 0.5),
        "f_current_over_fmsy": (runs["f_status"], 0.005),
        "ssb_over_msst": (runs["ssb_status"], 0.005),
        "ssb_over_ssbmsy": (runs["ssb"].sel(year=2018) / runs["ssb_msy"], 0.005),
        "steepness": (runs["steepness"], 0.005),
        "r0_1000_fish": (runs["r0"] / 1000, 0.5),
    }
    for column, (found, rounding) in found_and_rounding.items():
        assert found.values == pytest.approx(table[column], rel=0.02, abs=rounding), column
