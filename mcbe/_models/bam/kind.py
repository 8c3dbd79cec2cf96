"""What the catch-age model can do when a compiled BAM makes its fits."""

from dataclasses import replace

from mcbe._models.catch_age.kind import CATCH_AGE
from mcbe._models.kind import with_kernels

COMPILED_BAM = replace(
    CATCH_AGE,
    title="a run with --bam",
    model=with_kernels("mcbe._models.bam.model:BamModel"),
    refits=False,
    knows_its_noise=False,
    has_posterior=False,
    has_result_errors=False,
)
