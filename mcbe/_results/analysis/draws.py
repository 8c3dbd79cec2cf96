"""The drawn inputs, and what readers call them."""

import xarray as xr

_WELL_KNOWN = {
    "natural_mortality.m": ("Natural mortality, M", "per year"),
    "natural_mortality.max_age": ("Maximum age", "years"),
    "natural_mortality.first_scaling_age": ("First age in M's scaling", "years"),
    "growth.population.t0": ("Growth curve's t0", "years"),
    "recruitment.steepness": ("Steepness", "ratio"),
    "recruitment.sigma": ("Recruitment variability", "sigma R"),
    "reproduction.spawning_time": ("Spawning time", "share of the year"),
    "initial.f": ("F before the first year", "per year"),
}


def drawn(draws: xr.Dataset) -> xr.Dataset:
    """The Monte Carlo numbers of the group `draws`, without its bootstrapped data."""
    return draws[sorted((name for name in draws if draws[name].attrs.get("kind") == "draw"), key=str)]


def draw_words(number: xr.DataArray) -> tuple[str, str]:
    """A drawn number's label and units: the field's words for a well-known input, or else its own name."""
    name, inputs = str(number.name), number.attrs["input"]
    if number.attrs["long_name"].startswith("drawn multiplier"):
        return name, "multiplier"
    return _WELL_KNOWN.get(inputs, (name, f"units of {inputs}"))


def source_labels(draws: xr.Dataset) -> dict[str, str]:
    """Each draw's label for readers. One that gives several numbers keeps its name."""
    return {
        (source := number.attrs["source"]): draw_words(number)[0] if name == source else source
        for name, number in drawn(draws).items()
    }
