"""What the ensemble's method does, and what is known of whether its intervals can be trusted."""

import pandas as pd

from mcbe._ensemble.store.format import method_of
from mcbe._ensemble.store.read import Store
from mcbe._ensemble.trials.spread import narrow_bootstrap
from mcbe._present.figures import trust as figures
from mcbe._present.parts import Caution, Chart, Part, Section, Table
from mcbe._results.analysis.chain_summary import Chains

_METHODS = {
    "bootstrap": "Each trial refits the model to resampled data. The spread shows how much the estimates would "
    "change with other samples like these.",
    "effective_bootstrap": "Each trial refits the model to data that are resampled with as much noise as the "
    "likelihood assumes. The spread shows how much the estimates would change with other samples that noisy.",
    "posterior": "Each trial keeps the observed data, and takes its parameters from the posterior, given its drawn "
    "inputs. The spread shows which stocks could have given these data. A parameter without a prior of its own is "
    "taken as equally likely anywhere between its bounds, on the scale on which it is estimated.",
}


def _chain_parts(store: Store, chains: Chains) -> list[Part]:
    checks = chains.checks
    shown = pd.DataFrame(
        {
            "result": checks.index,
            "shift, in SD": checks["shift"].map("{:z.2f}".format),
            "widening": checks["widening"].map("{:z.0%}".format),
            "correlation": checks["memory"].map("{:z.2f}".format),
            "long enough": checks["long_enough"],
        }
    )
    caption = (
        "From halfway to the end of the chains. All three numbers are near 0 if the chains have settled."
    )
    tables = [Table("chains", caption, checks, shown.reset_index(drop=True))] if len(checks) else []
    return [
        chains.sentence,
        *map(Caution, chains.warnings()),
        Chart("chains", figures.chains(store.trials)),
        *tables,
    ]


def method(store: Store) -> Section:
    name, chains = method_of(store.trials), Chains.of(store)
    parts: list[Part] = [
        f'The method is "{name}". {_METHODS[name]}',
        *map(Caution, narrow_bootstrap(store.base)),
    ]
    parts += _chain_parts(store, chains) if chains else []
    if store.has_group("diagnostics_coverage"):
        parts.append('"Coverage of the intervals", below, tests the method on simulated stocks.')
    else:
        parts.append(
            "How often such intervals hold the truth has not been tested for this stock. "
            "`mcbe diagnose ASSESSMENT --coverage 100 --store STORE` adds that test to this report."
        )
    return Section("Can the intervals be trusted?", parts)
