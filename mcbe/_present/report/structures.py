"""How much the model's structure matters, in the report of a combined store."""

from mcbe._ensemble.store.read import Store
from mcbe._models.status import STATUS
from mcbe._present.figures import structures as figures
from mcbe._present.parts import Chart, Part, Section
from mcbe._present.structures import structure_parts, weight_parts
from mcbe._results.structures.schemes import schemes_of
from mcbe._results.structures.status import shares_between, status_by_structure, status_by_weights


def structures(store: Store) -> Section | None:
    if not store.structures:
        return None
    parts: list[Part] = [
        "A structure is one way to model the stock. The results pool the structures' trials: each structure counts by "
        "its weight, however many trials it has, and each trial is judged against its own benchmarks. Two structures "
        "that are nearly alike count twice.",
        *structure_parts(status_by_structure(store), shares_between(store.kept)),
    ]
    if store.pools_several and store.kept.sizes["trial"]:
        parts += [Chart(f"structures {name}", figures.densities(store, name)) for name in reversed(STATUS)]
        parts.append(
            Chart("structures phase", figures.phase(store), "Each has dots in proportion to its weight.")
        )
    schemes = schemes_of(store)
    parts += [
        "No way to weigh structures is safe in every case, so others stand beside the given weights. Projections give "
        "the advice under each.",
        *weight_parts(schemes, status_by_weights(store, schemes.weights)),
    ]
    return Section("How much the structure matters", parts)
