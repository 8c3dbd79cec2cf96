"""The projections that a store holds, whether they still stand, and the settings for the next ones."""

import json
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._assessment.findings import listed
from mcbe._assessment.peel import FUTURE
from mcbe._assessment.schema.projection import SECTION, ByFleet, Projection
from mcbe._ensemble.store.files import root_metadata
from mcbe._ensemble.store.read import Store
from mcbe._models.registry import kind_of

GROUP, YEAR = "projections", "projected_year"
STALE = (
    "The stored projections were made from other trials than those now kept, because the ensemble has since been "
    "extended, or filtered or weighted again. Repeat `mcbe project`."
)


def _other_limits(store: Store) -> str | None:
    """The saved projections' F limit and MSST in words, if the store is being read against others."""
    saved, own = store.group(GROUP).attrs, store.trials["msst"].attrs
    # Older projections do not say, but were always made under the assessment's own.
    rests_on = saved if "msst_definition" in saved else store.nodes["msst"]["attributes"]
    if all(rests_on[name] == own[name] for name in ("limit", "msst_definition")):
        return None
    return f"{rests_on['limit']} and an MSST of {rests_on['msst_definition']}"


def are_stale(store: Store) -> bool:
    """Whether other trials are kept than were projected. Another limit may keep others, and is no such change."""
    if not store.has_group(GROUP) or _other_limits(store):
        return False
    saved = store.group(GROUP)
    has_same_weights = json.loads(saved.attrs.get("weights", "{}")) == store.weights
    return not (has_same_weights and np.array_equal(saved["kept_trial"], store.kept["trial"]))


def why_left_out(store: Store) -> str | None:
    """Why the saved projections do not belong to the store as it is being read; None if they do, or there are none."""
    if store.has_group(GROUP) and (limits := _other_limits(store)):
        own = store.trials["msst"].attrs
        return (
            f"The saved projections are left out: they rest on {limits}, and these results on {own['limit']} and "
            f"{own['msst_definition']}. Give `mcbe project` and this command the same --limit and --msst."
        )
    return STALE if are_stale(store) else None


def saved_projections(store: Store) -> xr.Dataset | None:
    """The saved projections, if they rest on the trials and the limits with which the store is being read."""
    return store.group(GROUP) if store.has_group(GROUP) and not why_left_out(store) else None


def wrongly_saved(store: Store) -> list[str]:
    """A caution for the scenarios that mcbe 0.1 saved with a fault that has since been mended."""
    saved = store.nodes[GROUP].get("attributes", {}) if store.has_group(GROUP) else {}
    if not saved.get("mcbe_version", "").startswith("0.1."):
        return []
    settings, faults = Projection.model_validate(json.loads(saved["settings"])), defaultdict(list)
    for name, scenario in settings.scenarios.items():
        recruitment = settings.recruitment.model_copy(
            update=scenario.recruitment.model_dump(exclude_unset=True)
        )
        if fault := kind_of(store.assessment).outdated_recruits(store.assessment, store.kept, recruitment):
            faults[fault].append(name)
        interim, allocation = (
            getattr(scenario if key in scenario.model_fields_set else settings, key)
            for key in ("interim", "allocation")
        )
        amounts = [*interim.periods.values(), *scenario.periods.values()]
        is_shared = allocation or any(isinstance(amount, ByFleet) for _, amount in amounts)
        if is_shared and (store.kept["fleet_kind"] == "landings").sum() > 1:
            faults["its landings by fleet were judged by the limit of another mix of fleets"].append(name)
    return [
        f"The saved projection of {listed(names)} was made by mcbe 0.1, and is wrong: {fault}. Repeat `mcbe project`."
        for fault, names in faults.items()
    ]


def stored_settings(store: Store, section: str = SECTION) -> dict[str, Any]:
    """The keys of [projection], as the assessment had them when it was last run."""
    text = store.metadata["attributes"].get(section)
    return json.loads(text) if text else store.assessment.document.get(section, {})


def update_settings(path: Path, assessment: CheckedAssessment) -> None:
    """Saves the assessment's present [projection] in the store, whose own copy is the first run's.

    It needs the lock.
    """
    store = Store(path)
    for section in FUTURE:
        if (settings := assessment.document.get(section, {})) != stored_settings(store, section):
            with root_metadata(path) as document:
                document["attributes"][section] = json.dumps(settings)
