"""Says how often a better optimum exists, and what it does to status."""

from mcbe._models.optimum_search import OptimumSearch, Shortfall


def _effect(shortfall: Shortfall) -> str:
    if max(abs(shortfall.f_status), abs(shortfall.ssb_status)) < 0.001:
        return "average status by less than 0.1%"
    return (
        f"average F status by {shortfall.f_status:+z.1%} and spawner status by {shortfall.ssb_status:+z.1%}"
    )


def search_sentences(search: OptimumSearch | None) -> list[str]:
    """A paragraph on how often trials have a better optimum; none if nothing was measured."""
    if not search:
        return []
    start = f"A wide search of {search.pilot_trials} pilot trials found"
    if not search.nearest.trials:
        return [f"{start} no better optimum than the nearest one."]
    missed = search.searched.trials
    if not missed:
        rest = "The search that each trial gets found them all."
    elif search.searched == search.nearest:
        rest = 'That is too little to search every trial for; ensemble.restarts = "all" does.'
    else:
        rest = (
            f"The search that each trial gets missed {missed}, which would move {_effect(search.searched)}."
        )
    return [
        f"{start} a better optimum than the nearest in {search.nearest.trials}. "
        f"Those move {_effect(search.nearest)}. {rest}"
    ]
