"""Where an imported folder keeps BAM's .dat, and where that holds each input."""

from dataclasses import dataclass

MAP_FILE = "bam/map.json"
DAT_FILE = "bam/bam.dat"


@dataclass(frozen=True)
class Placement:
    """Where the .dat holds some inputs: `count` tokens from `start` are scale × the product of their powers.

    An input is a scalar, or a block with one cell for each token. An input that is in no placement cannot be
    changed through the .dat.
    """

    start: int
    count: int
    powers: dict[str, int]
    scale: float = 1.0
    bounded: bool = False
    """The token starts a parameter line, so the next two are its lower and upper bounds."""
    cells: list[int] | None = None
    """Where the tokens are not the block's cells in order: the cell of each, or −1 to leave it as it is."""
    size: int | None = None
    """How many cells the block then has."""
    factors: list[float] | None = None
    """A further factor for each token, where the template converts or adds up what it reads."""

    @property
    def tokens(self) -> range:
        return range(self.start, self.start + (7 if self.bounded else self.count))
