"""What the surplus-production model declares."""

from mcbe._assessment.formats import Format
from mcbe._models.kind import ModelKind, with_kernels
from mcbe._models.production import checks
from mcbe._models.production.schema import ProductionSettings
from mcbe._models.topics import OTHER_SETTINGS, Topics

PRODUCTION = ModelKind(
    Format(
        ProductionSettings,
        checks.table_specs,
        checks.input_blocks,
        checks.check,
        checks.describe,
        checks.RESERVED_NAMES,
        checks.cautions,
    ),
    model=with_kernels("mcbe._models.production.model:ProductionModel"),
    refits=True,
    knows_its_noise=True,
    has_posterior=True,
    topics=Topics(
        {
            "the first year": ("years", "production.b1_*"),
            "production": ("production",),
            "catchability": ("indices.*.q", "indices.*.timing"),
            OTHER_SETTINGS: (),
            "data weights": ("indices.*.multiplier",),
            "benchmarks and units": ("benchmarks", "units"),
        }
    ),
    projector=with_kernels("mcbe._models.production.projector:ProductionProjector"),
    observer=with_kernels("mcbe._models.production.observer:ProductionObserver"),
    updater=with_kernels("mcbe._models.production.updater:ProductionUpdater"),
    bias_corrected=("f_msy", "msy", "b_msy", "k", "b1_over_k", "equilibrium_yield", "f_status", "ssb_status"),
)
