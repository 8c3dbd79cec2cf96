"""The bundled example sedar89 against the report's two probabilities: python benchmarks/sedar89.py [TRIALS]

The example's compositions are simulated and tuned to the report's base estimates, so this is a calibration.
"""

import sys
import tempfile
from pathlib import Path

import mcbe

PUBLISHED = {"overfished": 0.46, "overfishing": 0.65}
TOLERANCE = 0.04


def main(trials: int) -> int:
    with tempfile.TemporaryDirectory() as folder:
        mcbe.run("sedar89", Path(folder) / "store", trials=trials)
        kept = mcbe.open(Path(folder) / "store")[["ssb_status", "f_status"]].load()
    found = {"overfished": (kept["ssb_status"] < 1).mean(), "overfishing": (kept["f_status"] > 1).mean()}
    print(f"Kept {kept.sizes['trial']:,} of {trials:,} trials; the report kept 3,018 of 4,000.")
    for name, published in PUBLISHED.items():
        print(f"P({name}) = {float(found[name]):.3f}, against the report's {published}")
    return int(any(abs(found[name] - published) > TOLERANCE for name, published in PUBLISHED.items()))


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 4000))
