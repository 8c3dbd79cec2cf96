"""What the catch-age model declares."""

from mcbe._assessment.formats import Format
from mcbe._models.catch_age.checks import keys, tables
from mcbe._models.catch_age.checks.cautions import cautions
from mcbe._models.catch_age.description import describe
from mcbe._models.catch_age.extension import CatchAgeExtension
from mcbe._models.catch_age.growth_refit import growth_refits
from mcbe._models.catch_age.new_recruitment import new_recruitment
from mcbe._models.catch_age.outdated import outdated_recruits, outdated_trials
from mcbe._models.catch_age.peel import CatchAgePeel
from mcbe._models.catch_age.recruit_levels import recruit_cautions
from mcbe._models.catch_age.schema.settings import CatchAgeSettings
from mcbe._models.catch_age.topics import TOPICS
from mcbe._models.kind import ModelKind, with_kernels

CATCH_AGE = ModelKind(
    Format(
        CatchAgeSettings,
        tables.table_specs,
        tables.input_blocks,
        keys.check,
        describe,
        keys.RESERVED_NAMES,
        cautions,
    ),
    model=with_kernels("mcbe._models.catch_age.model:CatchAgeModel"),
    stock_measure="spawners",
    refits=True,
    knows_its_noise=True,
    has_posterior=True,
    has_result_errors=True,
    peel=CatchAgePeel,
    extension=CatchAgeExtension,
    topics=TOPICS,
    projector=with_kernels("mcbe._models.catch_age.projector:CatchAgeProjector"),
    observer=with_kernels("mcbe._models.catch_age.observer:CatchAgeObserver"),
    updater=with_kernels("mcbe._models.catch_age.updater:CatchAgeUpdater"),
    for_projection=with_kernels("mcbe._models.catch_age.older_stores:for_projection"),
    equilibria=with_kernels("mcbe._models.catch_age.equilibrium:CatchAgeEquilibria"),
    schedules=with_kernels("mcbe._models.catch_age.schedules:schedules"),
    spawner_recruit=with_kernels("mcbe._models.catch_age.spawner_recruit:CurveBootstrap"),
    convention_warnings=with_kernels("mcbe._models.catch_age.conventions:convention_warnings"),
    recruit_cautions=recruit_cautions,
    outdated_trials=outdated_trials,
    outdated_recruits=outdated_recruits,
    new_recruitment=new_recruitment,
    derived_inputs=growth_refits,
)
