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
    weights = "Kept trials weigh equally."
    if store.pools_several:
        seeds = ", ".join(f"{name} (seed {own.origin.seed})" for name, own in store.pooled.items())
        weights = (
            f"Each structure's kept trials share its weight equally: {seeds}. The rest describes the first."
        )
    return Section(
        "How this was made",
        [
            f"A Monte Carlo/Bootstrap Ensemble of {counted(store.state.size)}, with seed {store.origin.seed}. "
            f"{weights} Data resampled, where the assessment has them: "
            f"{', '.join(ensemble.resampled) or 'none'}. Inputs drawn: {inputs or 'none'}.",
            f"Model {store.origin.model_version}; {versions}.",
        ],
    )
