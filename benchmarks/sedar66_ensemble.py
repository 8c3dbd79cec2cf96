"""Runs SEDAR 66's ensemble, and prints its medians and probabilities beside the report's Table 18."""

import sys
import tempfile
from pathlib import Path

import pandas as pd
import xarray as xr

import mcbe

_TRIALS = 4200
_PROBABILITIES = {"P(overfished)": 0.417, "P(overfishing)": 0.512}


def side_by_side(kept: xr.Dataset, published: pd.DataFrame) -> pd.DataFrame:
    ours = {
        "fmsy": kept["f_msy"],
        "bmsy": kept["b_msy"],
        "ssbmsy": kept["ssb_msy"],
        "msst": kept["msst"],
        "msy": kept["msy"],
        "rmsy": kept["r_msy"] / 1000,
        "f_current_over_fmsy": kept["f_status"],
        "ssb_over_msst": kept["ssb_status"],
        "ssb_over_ssbmsy": kept["ssb"].isel(year=-1) / kept["ssb_msy"],
    }
    table = pd.DataFrame({"mcbe": {name: values.to_series().median() for name, values in ours.items()}})
    table.insert(0, "report", published.set_index("quantity")["ensemble_median"])
    table["difference"] = table["mcbe"] / table["report"] - 1
    table["within"] = table["difference"].abs() <= 0.06
    shares = float((kept["ssb_status"] < 1).mean()), float((kept["f_status"] > 1).mean())
    for (name, reported), share in zip(_PROBABILITIES.items(), shares, strict=True):
        table.loc[name] = [reported, share, share - reported, abs(share - reported) <= 0.03]
    return table


def main() -> None:
    import sedar66

    with tempfile.TemporaryDirectory() as scratch:
        kept = mcbe.run(sedar66.write(Path(scratch, "sedar66")), Path(scratch, "store.zarr"), trials=_TRIALS)
        table = side_by_side(
            kept, pd.read_csv(sedar66.find_shared() / "published/tilefish_2021/benchmarks.csv")
        )
    print(f"Kept {kept.sizes['trial']:,} of {_TRIALS:,}; the report kept 4,050.")
    print(table.round(3).to_string())
    sys.exit(not table["within"].all())


if __name__ == "__main__":
    main()
