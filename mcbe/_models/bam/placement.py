"""Where an imported folder keeps BAM's .dat, and where that holds each input."""

from dataclasses import dataclass

MAP_FILE = "bam/map.json"
DAT_FILE = "bam/bam.dat"


@dataclass(frozen=True)
class Placement:
    """`count` tokens from `start` hold scale × the product of the inputs, each raised to its power.

    An input is a scalar, or a block with one cell for each token. An input that is in no placement cannot be
    changed through the .dat.
    """

    start: int
    count: int
    powers: dict[str, int]
    scale: float = 1.0
    bounded: bool = False
    """The token starts a parameter line, so the next two are its lower and upper bounds."""

    @property
    def tokens(self) -> range:
        return range(self.start, self.start + (7 if self.bounded else self.count))
