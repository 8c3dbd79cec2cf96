"""Runs SEDAR 66's ensemble and P* projections through NOAA's own template, and sets them beside the report's.

    python benchmarks/sedar66_template.py FOLDER

FOLDER holds the tilefish template and its .dat. As in sedar66.py, the report's landings and CVs are put back.
"""

import argparse
import sys
import tempfile
import tomllib
from pathlib import Path

import pandas as pd
import sedar66
from measure import Targets, show
from sedar66_projections import side_by_side

import mcbe
from mcbe_admb.data import TemplateData
from mcbe_admb.files import in_folder

_REPORTED = {"f_status": 0.512, "ssb_status": 0.417}
"""The report's probabilities of overfishing, and of an overfished stock."""


def _as_published(source: Path, folder: Path, tables: Path) -> mcbe.Assessment:
    landings, cvs = (
        pd.read_csv(tables / name, index_col="year") for name in ("landings.csv", "landings_bootstrap_cv.csv")
    )
    mcbe.import_assessment(source, folder, model="template")
    data = TemplateData(mcbe.load(folder).settings["template"], in_folder(folder))
    revised = zip(data.words("obs_L_rGN").numbers, landings["recreational_klb_gutted"].dropna(), strict=True)
    for name, text in data.with_numbers(dict(revised)).items():
        (folder / name).write_text(text, encoding="utf-8")

    ensemble = tomllib.loads(Path(sedar66.__file__).with_suffix(".toml").read_text(encoding="utf-8"))[
        "ensemble"
    ]
    for name, draw in ensemble["draws"].items():
        draw["input"] = f"inputs.{name}.value"
    keys = {
        f"fleets.{fleet}.cv": cvs[f"{name}_cv"].dropna().tolist() for fleet, name in sedar66.FLEETS.items()
    }
    return mcbe.load(folder).replace(keys | {"ensemble": ensemble})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("template", type=Path)
    source, shared, targets = parser.parse_args().template, sedar66.find_shared(), Targets()
    with tempfile.TemporaryDirectory() as scratch:
        store = Path(scratch, "sedar66.zarr")
        mcbe.run(
            _as_published(source, Path(scratch, "sedar66"), shared / "published" / "tilefish_2021"), store
        )
        kept = mcbe.open(store)
        show("Trials kept of 4,200", kept.sizes["trial"])
        for name, is_bad in (("f_status", kept["f_status"] > 1), ("ssb_status", kept["ssb_status"] < 1)):
            show(f"Probability beyond the limit, by {name}", chance := float(is_bad.mean()))
            targets.at_most("    its distance from the report's", abs(chance - _REPORTED[name]), 0.03)
        ours, theirs = side_by_side(store, shared)
    for scenario in ("pstar_0.50", "pstar_0.30"):
        for column in ("landings_base", "landings_median"):
            worst = (ours[column] / theirs[column] - 1).loc[scenario].abs().max()
            targets.at_most(f"{scenario}, {column}: largest relative difference", worst, 0.07)
    sys.exit(targets.missed)


if __name__ == "__main__":
    main()
