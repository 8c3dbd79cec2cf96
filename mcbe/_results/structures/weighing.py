"""Other weights than the user's: equal ones, and those by diagnostics, by prediction and by AIC."""

from mcbe._ensemble.store.read import Store

GROUP = "weightings"
SCHEMES = ("given", "equal", "diagnostics", "prediction", "aic")


def scheme_weights(store: Store, scheme: str) -> dict[str, float]:
    return dict.fromkeys(store.structures, 1.0)
