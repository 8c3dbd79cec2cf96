"""Whether a run may add to a store."""

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._assessment.write import fingerprints
from mcbe._ensemble.run.runner import refuse_to_mix
from mcbe._ensemble.store.format import Origin
from mcbe._ensemble.store.read import Store
from mcbe._ensemble.trials.methods import METHODS
from mcbe._ensemble.trials.streams import STREAM_VERSION
from mcbe._models.protocol import Model


def origin_of(model: Model, seed: int) -> Origin:
    return Origin(seed, model.version, str(STREAM_VERSION))


def check_same_origin(store: Store, assessment: CheckedAssessment, origin: Origin) -> None:
    stored, was_run, to_run = store.origin, store.assessment.settings.ensemble, assessment.settings.ensemble
    changed = fingerprints(store.assessment).items() ^ fingerprints(assessment).items()
    parts = sorted({part for part, _ in changed})
    differences = [f"a different assessment (it differs in {', '.join(parts)})"] if parts else []
    own_keys = METHODS[was_run.method].keys
    for name, was, now in (
        ("seed", stored.seed, origin.seed),
        ("method", was_run.method, to_run.method),
        *((key, getattr(was_run, key) or "unset", getattr(to_run, key) or "unset") for key in own_keys),
        ("model version", stored.model_version, origin.model_version),
        ("random stream", stored.stream_version, origin.stream_version),
    ):
        if was != now:
            differences.append(f"{name} {was}, not {now}")
    refuse_to_mix(store.path, differences)
