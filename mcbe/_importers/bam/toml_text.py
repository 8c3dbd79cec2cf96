"""The text of an imported assessment.toml: in reading order, with comments."""

from collections.abc import Iterable, Iterator
from typing import Any

from mcbe._assessment.toml_text import toml_key, toml_text, toml_value
from mcbe._importers.bam.draft import Draft, Note

_SECTIONS = {
    "units": "",
    "tables": "Landings, discards and indices are in CSV files of those names.",
    "growth": "A number is fixed. A table with `start` is estimated within its bounds, from its phase on.\n"
    "A quoted key shares the number that it names.",
    "weight": "",
    "natural_mortality": "A table of M is multiplied by m / table_m, so a draw of m rescales it.",
    "reproduction": "Output per fish = scale × mature share × fecundity × batches. Quoted names are columns.",
    "recruitment": "",
    "initial": "The first year is in equilibrium under this F.",
    "selectivity": "Fleets, indices and compositions use these curves by name.",
    "fleets": "A table by year gives the first year of each period.",
    "indices": "",
    "compositions": "",
    "penalties": "",
    "reweighting": "",
    "benchmarks": "max_f is the top of BAM's grid. Raise it if trials should find a limit above that.",
    "compatibility": "Where BAM's template departs from the documented model. Remove a key to correct that.",
    "ensemble": "The bootstrap uses the column bootstrap_cv of each series, and `fish` of each composition.\n"
    "bootstrap_cv holds BAM's fitting CVs until you replace them with the data providers' CVs.",
    "diagnostics": "",
    "imported": "How the import compared with BAM. Unless it agrees or is accepted, every command warns of it.",
}


def commented_toml(document: dict[str, Any], draft: Draft, notes: Iterable[Note]) -> str:
    """The imported TOML with its comments. `document` has the user's edits, and `notes` are those that still stand."""
    comments = dict(_SECTIONS)
    for note in notes:
        prefix = "CHECK: " if note.kind in ("contradiction", "doubt") else ""
        comments[note.key] = (
            f"{comments.get(note.key, '')}\n{prefix}{note.message[0].upper()}{note.message[1:]}"
        )
    order = [
        *(key for key in document if key not in _SECTIONS),
        *(key for key in _SECTIONS if key in document),
    ]
    bam_names = {key: name for name, key in draft.owners.items() if name in draft.report.parameters}
    text = toml_text({key: document[key] for key in order}, comments, bam_names)
    return text + "\n".join(_example_draws(document)) + "\n"


def _example_draws(document: dict[str, Any]) -> Iterator[str]:
    """Commented-out draws of the inputs that this assessment holds fixed."""
    drawn = document.get("ensemble", {}).get("draws", {})
    yield ""
    yield "# To draw what the fit holds fixed, uncomment a draw. Its spread is only an example: use your own."
    for name, (key, value) in _fixed_inputs(document).items():
        if name not in drawn:
            yield from ("#", f"# [ensemble.draws.{toml_key(name)}]", f"# input = {toml_value(key)}")
            yield from (f"# {part} = {toml_value(item)}" for part, item in _example(name, value).items())


def _fixed_inputs(document: dict[str, Any]) -> dict[str, tuple[str, float]]:
    keys = {"m": "natural_mortality.m", "steepness": "recruitment.steepness", "sigma_r": "recruitment.sigma"}
    keys |= {"f_init": "initial.f", "t0": "growth.population.t0"}
    keys |= {f"mortality_{name}": f"fleets.{name}.discard_mortality" for name in document.get("fleets", {})}
    fixed = {}
    for name, key in keys.items():
        value: Any = document
        for part in key.split("."):
            value = value.get(part) if isinstance(value, dict) else None
        value = value.get("value") if isinstance(value, dict) else value
        if isinstance(value, int | float) and value != 0:
            fixed[name] = (key, float(value))
    return fixed


def _example(name: str, value: float) -> dict[str, Any]:
    if name == "steepness" and value <= 1:
        return {"distribution": "normal", "mean": value, "sd": 0.1, "lower": 0.32, "upper": 0.99}
    if name == "sigma_r":
        return {"distribution": "normal", "mean": value, "sd": 0.15, "lower": 0.3, "upper": 1.0}
    lower, upper = sorted(float(f"{value * factor:.3g}") for factor in (0.75, 1.25))
    return {
        "distribution": "uniform",
        "lower": lower,
        "upper": min(upper, 1) if "mortality" in name else upper,
    }
