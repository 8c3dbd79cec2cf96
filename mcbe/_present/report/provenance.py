"""What made the results."""

from mcbe._ensemble.store.read import Store
from mcbe._present.parts import Section
from mcbe._wording import counted


def provenance(store: Store) -> Section:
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
            f"{', '.join(ensemble.resampled) or 'none'}. Inputs drawn: {inputs or 'none'}.",
            f"Model {store.origin.model_version}; {versions}.",
        ],
    )
