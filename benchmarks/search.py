"""Compares the default search for better optima with restarts = "all", on the same trials of each real stock.

    python benchmarks/search.py ../shared/stocks

The probabilities should differ by at most 0.01, the medians of status by 1%, and its 5% and 95% points by 3%.
"""

import sys

import numpy as np
from real_stocks import FILTERED_GRADIENT, imported, parser_for, piloted, print_header, print_row

from mcbe._ensemble.trials.sampler import Sampler
from mcbe._models.protocol import Arrays

_OTHER_OPTIMUM = 0.02


def _answers(found: Arrays) -> tuple[np.ndarray, np.ndarray]:
    """The two probabilities; and the 5, 50 and 95% points of the two ratios."""
    status = np.array([found["f_status"], found["ssb_status"]])
    f, spawners = status[:, (found["max_gradient"] < FILTERED_GRADIENT) & np.isfinite(status).all(axis=0)]
    return np.array([np.mean(f > 1), np.mean(spawners < 1)]), np.quantile(
        [f, spawners], [0.05, 0.5, 0.95], axis=1
    )


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--trials", type=int, default=400)
    parser.add_argument("--seed", type=int, default=2)
    arguments, missed = parser.parse_args(), False
    print_header(
        "stock",
        "rivals",
        "evaluations",
        "converged",
        'trials better with "all"',
        "probabilities",
        "medians",
        "5% and 95% points",
    )
    with imported(arguments) as folders:
        for name, folder in folders.items():
            (model, base), (full_model, full_base) = piloted(folder, "auto"), piloted(folder, "all")
            values = Sampler(model, base, arguments.seed).draw(range(arguments.trials))[0]
            found, full = (
                model.fit_trials(base, values, False),
                full_model.fit_trials(full_base, values, False),
            )
            (chances, points), (full_chances, full_points) = _answers(found), _answers(full)
            chance, shifts = abs(chances - full_chances).max(), abs(points / full_points - 1)
            converged, median, tails = (
                np.mean(found["max_gradient"] < FILTERED_GRADIENT),
                shifts[1].max(),
                shifts[::2].max(),
            )
            better = np.mean(full["objective"] < found["objective"] - _OTHER_OPTIMUM)
            shares = (f"{share:.1%}" for share in (converged, better))
            print_row(
                name,
                len(base.start["rivals"]),
                f"{found['evaluations'].mean():.0f}",
                *shares,
                f"{chance:.3f}",
                f"{median:.1%}",
                f"{tails:.1%}",
            )
            missed |= any([converged < 0.995, chance > 0.01, median > 0.01, tails > 0.03])
    sys.exit(missed)


if __name__ == "__main__":
    main()
