"""The projections that a store holds, and the settings for the next ones."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._assessment.schema.projection import SECTION
from mcbe._ensemble.store.files import root_metadata
from mcbe._ensemble.store.read import Store

GROUP, YEAR = "projections", "projected_year"
STALE = (
    "The stored projections were made from other trials than those now kept, because the ensemble has since been "
    "extended or filtered again. Repeat `mcbe project`."
)


def are_stale(store: Store) -> bool:
    """A trial's number fixes its result, so the same numbers mean the same ensemble."""
    return store.has_group(GROUP) and not np.array_equal(
        store.group(GROUP)["kept_trial"], store.kept["trial"]
    )


def stored_settings(store: Store) -> dict[str, Any]:
    """[projection], as the assessment had it when it was last run."""
    text = store.metadata["attributes"].get(SECTION)
    return json.loads(text) if text else store.assessment.document.get(SECTION, {})


def update_settings(path: Path, assessment: CheckedAssessment) -> None:
    """The store's copy of the assessment is the first run's, and this section may change. It needs the lock."""
    settings = assessment.document.get(SECTION, {})
    if settings != stored_settings(Store(path)):
        with root_metadata(path) as document:
            document["attributes"][SECTION] = json.dumps(settings)
