"""Repeats SEDAR 66's four projections (Tables 20-23), and prints them beside the report's as Markdown."""

import argparse
import sys
import tempfile
from pathlib import Path

import pandas as pd

import mcbe

TRIALS = 21_000
"""Five times the report's. Under P* even the base columns rest on the ensemble, through the multiplier."""
SCENARIOS: dict[str, dict] = {
    "pstar_0.50": {"pstar": 0.5},
    "fmsy": {"f": "Fmsy"},
    "pstar_0.30": {"pstar": 0.3},
    "75pct_fmsy": {"f": "75% Fmsy"},
}
# Each of our variables: the report's column, our units in one of its, and the decimals that it prints.
_COLUMNS = {
    "recruits_base": ("recruits_base_1000_fish", 1000, 0),
    "f_base": ("f_base_per_year", 1, 2),
    "ssb_base": ("ssb_base_mt_gonad", 1, 0),
    "landed_numbers_base": ("landings_base_1000_fish", 1000, 0),
    "landings_base": ("landings_base_klb_gutted", 1, 0),
    "landed_numbers_median": ("landings_median_1000_fish", 1000, 0),
    "landings_median": ("landings_median_klb_gutted", 1, 0),
    "probability_above_msst": ("proportion_at_or_above_msst", 1, 3),
}


def side_by_side(store: Path, shared: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Ours and the report's, in its units, by scenario and year."""
    table = pd.read_csv(
        shared / "published" / "tilefish_2021" / "projections.csv", index_col=["scenario", "year"]
    )
    result = mcbe.project(store, scenarios=SCENARIOS, start=2022, end=2027, save=False)
    ours = {name: result[name].to_series().loc[table.index] / unit for name, (_, unit, _) in _COLUMNS.items()}
    return pd.DataFrame(ours), pd.DataFrame(
        {name: table[column] for name, (column, _, _) in _COLUMNS.items()}
    )


def misses(ours: pd.DataFrame, theirs: pd.DataFrame) -> dict[str, int]:
    """Cells outside 2% or their rounding (base), 7% (medians) or 0.05 (probabilities)."""
    found = {}
    for name, (_, _, decimals) in _COLUMNS.items():
        if name.endswith("_base"):
            allowed = (0.02 * theirs[name]).clip(lower=0.5 * 10**-decimals)
        else:
            allowed = 0.07 * theirs[name] if name.endswith("_median") else 0.05
        if count := int((~((ours[name] - theirs[name]).abs() <= allowed)).sum()):
            found[name] = count
    return found


def markdown(ours: pd.DataFrame, theirs: pd.DataFrame) -> str:
    lines = [["scenario", "year", *_COLUMNS], ["---"] * (len(_COLUMNS) + 2)]
    for row in ours.index:
        cells = [
            f"{ours[name][row]:.{decimals + (name in ('f_base', 'ssb_base'))}f} / {theirs[name][row]:.{decimals}f}"
            for name, (_, _, decimals) in _COLUMNS.items()
        ]
        lines.append([*map(str, row), *cells])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def main() -> None:
    import sedar66  # A neighbour only when this runs as a script.

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("store", nargs="?", type=Path, help="SEDAR 66's ensemble; by default, it is run")
    store = parser.parse_args().store
    with tempfile.TemporaryDirectory() as scratch:
        if store is None:
            store = Path(scratch, "sedar66.zarr")
            mcbe.run(sedar66.write(Path(scratch, "sedar66")), store, trials=TRIALS)
        ours, theirs = side_by_side(store, sedar66.find_shared())
    print(markdown(ours, theirs), "\n\nEach cell is mcbe / the report. The largest differences:")
    for name, (_, _, decimals) in _COLUMNS.items():
        difference = (ours[name] - theirs[name]).abs()
        print(f"- {name}: {difference.max():.{decimals + 1}f} ({(difference / theirs[name]).max():.1%})")
    if found := misses(ours, theirs):
        sys.exit(f"Cells outside the tolerance: {found}")


if __name__ == "__main__":
    main()
