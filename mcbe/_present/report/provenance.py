"""What made the results, and the tables of each trial's own."""

import pandas as pd
import xarray as xr

from mcbe._ensemble.store.format import NOT_RUN
from mcbe._ensemble.store.read import Store
from mcbe._present.parts import Section, Table
from mcbe._results.analysis.draws import drawn
from mcbe._results.analysis.quantities import members, units_of
from mcbe._wording import counted


def _columns(store: Store) -> dict[str, xr.DataArray]:
    """Everything that is one value a trial."""
    trials = store.trials
    first = ["kept", "reasons", "f_status", "ssb_status"]
    names = dict.fromkeys([*first, *sorted(str(name) for name in trials if trials[name].dims == ("trial",))])
    columns = {name: trials[name] for name in names}
    columns |= {f"draws.{name}": array for name, array in drawn(store.draws).items()}
    for name, dim in (("f_proxy", "proxy"), ("parameters", "parameter")):
        if labels := members(trials, dim):
            columns |= dict(zip(labels, trials[name].compute().transpose(dim, "trial"), strict=True))
    return columns


def _by_trial_and_year(store: Store) -> pd.DataFrame:
    kept = store.kept
    names = sorted(str(name) for name in kept if kept[name].dims == ("trial", "year"))
    return kept[names].reset_coords(drop=True).to_dataframe(["trial", "year"])


def provenance(store: Store) -> Section:
    columns = _columns(store)
    trials = pd.DataFrame({name: array.to_numpy() for name, array in columns.items()}).rename_axis("trial")
    meanings = pd.DataFrame(
        [(name, array.attrs["long_name"], units_of(array)) for name, array in columns.items()],
        columns=["column", "meaning", "units"],
    )
    ensemble = store.assessment.settings.ensemble
    inputs = "; ".join(
        f"{name} ({draw.distribution.replace('_', ' ')})" for name, draw in ensemble.draws.items()
    )
    versions = ", ".join(f"{name} {version}" for name, version in store.versions.items())
    return Section(
        "How this was made",
        [
            f"A Monte Carlo/Bootstrap Ensemble of {counted(store.state.size)}, with seed {store.origin.seed}. "
            f"Kept trials weigh equally. Data resampled, where the assessment has them: "
            f"{', '.join(ensemble.bootstrap) or 'none'}. Inputs drawn: {inputs or 'none'}.",
            f"Model {store.origin.model_version}; {versions}.",
            Table("trials", "", trials[store.state != NOT_RUN], on_page=False),
            Table("trials columns", "", meanings, on_page=False),
            Table("kept trials by year", "", _by_trial_and_year(store), on_page=False),
        ],
    )
