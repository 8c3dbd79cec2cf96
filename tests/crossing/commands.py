"""The commands that follow a run, in the order in which each row of the crossing runs them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Command:
    """A command line, in which {store}, {assessment} and {out} stand for paths."""

    line: str
    file: str = ""
    """The name of what it writes at {out}."""
    holds_cautions: bool = False
    """Whether that file holds the store's cautions."""
    repeats_cautions: bool = True
    """Whether the command warns of them."""
    needs_ages: bool = False
    for_template: str | None = None
    """The line for a template, if that is another; "" if a template refuses it."""
    after: tuple[str, ...] = ()
    """The commands whose saved results it is to show."""


PROJECT = "project {store} --pstar 0.3 --f limit --f current --replicates 400 --json --workers 1"
DIAGNOSE = (
    "diagnose {assessment} --store {store} --retrospective 1 --hindcast 1 --jitter 2 --self-test 2 --residuals "
    "--coverage 1 --trials 20 --method bootstrap --workers 1"
)
COMMANDS = {
    "summary": Command("summary {store} --json"),
    "compare": Command("compare {store} --json"),
    "fit": Command("fit {assessment} --json", repeats_cautions=False),
    "project": Command(PROJECT),
    "trial": Command("trial {store} 0 -o {out}", "trial"),
    "csv": Command("export {store} -o {out}", "tables", holds_cautions=True, after=("project",)),
    "netcdf": Command("export {store} -o {out}", "store.nc", holds_cautions=True, after=("project",)),
    "rdat": Command(
        "export {store} -o {out}", "base.rdat", holds_cautions=True, needs_ages=True, for_template=""
    ),
    "trial rdat": Command(
        "export {store} -o {out} --trial 1",
        "trial.rdat",
        holds_cautions=True,
        needs_ages=True,
        for_template="",
    ),
    "agepro": Command("export {store} -o {out} --year next", "numbers.bsn", needs_ages=True),
    "diagnose": Command(
        DIAGNOSE,
        repeats_cautions=False,
        for_template="diagnose {assessment} --store {store} --jitter 2 --sensitivities --workers 1",
    ),
    "report": Command(
        "report {store} -o {out}", "report.html", holds_cautions=True, after=("project", "diagnose")
    ),
}
