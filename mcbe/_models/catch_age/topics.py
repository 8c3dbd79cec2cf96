"""The catch-age model's keys by topic, in the order of a bridge: life history, structure, weights, benchmarks."""

from mcbe._models.topics import OTHER_SETTINGS, Together, Topics

_WEIGHTS = ("data_weight", "multiplier", "cv", "likelihood", "log_theta", "min_sample_size")

TOPICS = Topics(
    {
        "ages": ("ages",),
        "life history at age": ("tables.at_age*",),
        "growth and weight": (
            "growth",
            "weight",
            "compositions.*.growth",
            "fleets.*.weight",
            "indices.*.weight",
        ),
        "natural mortality": ("natural_mortality",),
        "reproduction": ("reproduction",),
        "the first year": ("years", "initial.f*", "initial.[dmnp]*"),
        "recruitment": ("recruitment",),
        "selectivity": ("selectivity", "*.selectivity", "*.size_limit"),
        "catchability": ("indices.*.log_q", "indices.*.q_*"),
        OTHER_SETTINGS: (),
        "data weights": (
            "reweighting",
            *(f"{section}.*.{key}" for section in ("fleets", "indices", "compositions") for key in _WEIGHTS),
        ),
        "benchmarks and units": ("benchmarks", "units"),
    },
    together=(
        Together("growth.*", ("linf", "k", "t0")),
        Together("weight.*", ("a", "b", "units")),
        Together("natural_mortality", ("table_m",), ("m",)),
        Together("reproduction", ("units",), ("share_female", "maturity", "fecundity", "batches", "scale")),
        Together("recruitment", ("form", "true_steepness"), ("steepness",)),
        Together("indices.*", ("units",), ("log_q",)),
        Together("compositions.*", ("likelihood",), ("data_weight", "log_theta")),
    ),
    curves=("selectivity", "growth", "weight"),
)
