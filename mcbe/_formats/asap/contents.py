"""What an ASAP 3 input file holds. Ages run from 1, and CVs of 0 or less are already replaced."""

from dataclasses import dataclass

from mcbe._formats.numbers import Array

NO_CV = 100.0
"""What ASAP puts in the place of a CV of 0 or less."""
BY_AGE, LOGISTIC, DOUBLE_LOGISTIC = 1, 2, 3
WHOLE_YEAR = -1
"""The month of an index of the year's average numbers."""


@dataclass(frozen=True)
class Guess:
    """A parameter's starting value, on which its prior is centred. Phase 0 or less fixes it."""

    value: float
    phase: int
    multiplier: float
    cv: float


@dataclass(frozen=True)
class Spread:
    """A set of deviations: when they are estimated, and how they are penalised."""

    phase: int
    multiplier: float
    cv: float


@dataclass(frozen=True)
class Curve:
    form: int
    parameters: list[Guess]


@dataclass(frozen=True, eq=False)
class Series:
    """One fleet's catch or one index, as arrays by year. `total` is 0 or less where an index has no value."""

    total: Array
    cv: Array
    at_age: Array
    sample_size: Array
    multiplier: float
    ages: tuple[int, int]
    weight: int
    """Which matrix of weights, counted from 0."""


@dataclass(frozen=True, eq=False)
class Fleet:
    name: str
    blocks: list[int]
    """The selectivity block of each year, counted from 0."""
    landings: Series
    discards: Series
    released: Array
    release_mortality: float
    first_f: Guess
    f_steps: Spread
    is_directed: bool


@dataclass(frozen=True, eq=False)
class Index:
    name: str
    series: Series
    is_in_weight: bool
    has_composition: bool
    composition_is_in_weight: bool
    month: float
    fleet: int | None
    """The fleet whose selectivity it follows, counted from 0. ASAP still keeps the parameters of `curve`."""
    curve: Curve
    q: Guess
    q_steps: Spread


@dataclass(frozen=True, eq=False)
class Biology:
    """Natural mortality, maturity and weights, by year and age."""

    m: Array
    maturity: Array
    is_fecundity: bool
    """Maturity alone gives spawning output."""
    spawning_time: float
    weights: Array
    pointers: dict[str, int]
    """The matrix of weights of all "landings", all "discards", "spawners" and the "population" on 1 January."""


@dataclass(frozen=True, eq=False)
class Recruitment:
    phase: int
    multiplier: float
    cv: Array
    scale: Guess
    scale_is_r0: bool
    steepness: Guess


@dataclass(frozen=True, eq=False)
class FirstYear:
    numbers: Array
    deviations: Spread
    declines: bool
    """The penalty draws the numbers toward a steady decline with age, not toward the guesses."""


@dataclass(frozen=True)
class BootstrapChoices:
    """What ASAP's MCMC writes for AGEPRO: `MCMCnyear_opt`, `fillR_opt`, and the years of a geometric mean."""

    is_next_year: bool
    recruits: int
    """0 for the fit's own, 1 for the curve's, and 2 for the geometric mean."""
    mean_of: tuple[int, int]


@dataclass(frozen=True, eq=False)
class AsapInput:
    file: str
    title: str
    years: range
    biology: Biology
    recruitment: Recruitment
    first_year: FirstYear
    blocks: list[Curve]
    fleets: list[Fleet]
    indices: list[Index]
    """The indices that are used."""
    unused_indices: list[str]
    reported_ages: tuple[int, int]
    reported_weighting: int
    highest_f: float
    has_constants: bool
    ignores_guesses: bool
    has_projections: bool
    bootstrap_file: BootstrapChoices
