from pathlib import Path
from typing import Annotated, Any

import typer

import mcbe
from mcbe._cli import options, reading
from mcbe._cli.values import by_year, number_or_text, option


def _scenarios(rules: dict[str, list[str] | None], rebuilding: dict[str, list[str] | None]) -> dict[str, Any]:
    by_name = {
        f"{key}_{text}": {key: by_year(f"--{key}", text)}
        for key, texts in rules.items()
        for text in texts or ()
    }
    for by, texts in rebuilding.items():
        for text in texts or ():
            goal = dict(zip(("year", "probability"), map(number_or_text, text.split(":", 1)), strict=False))
            by_name[f"rebuild_{text}" if by == "f" else f"rebuild_catch_{text}"] = {
                "rebuild": goal | {"by": by}
            }
    return by_name


def _given(**values: Any) -> dict[str, Any] | None:
    return {key: value for key, value in values.items() if value is not None} or None


def command(
    store: reading.Store,
    scenarios: Annotated[Path | None, option("FILE", "A TOML file with a table [projection].")] = None,
    pstar: Annotated[list[float] | None, option("P", "A rule: this chance of overfishing.")] = None,
    pstar_of: Annotated[
        str | None, option("WHAT", "Whose spread P* is taken from: limit (the default) or ofl.")
    ] = None,
    ofl_cv: Annotated[
        float | None, option("CV", "With --pstar-of ofl: the OFL is lognormal with this CV.")
    ] = None,
    f: Annotated[
        list[str] | None,
        option("F", 'A rule: 0.2, current, limit, Fmsy, F40%, "75% Fmsy" or 2025=0.1,2027=0.2.', "--f"),
    ] = None,
    landings: Annotated[list[str] | None, option("WEIGHT", 'A rule: these landings, or "75% OFL".')] = None,
    catch: Annotated[list[str] | None, option("WEIGHT", "A rule: these landings and dead discards.")] = None,
    rebuild: Annotated[
        list[str] | None, option("YEAR[:P]", "A rule: rebuild by this year, with a chance of P or 0.5.")
    ] = None,
    rebuild_catch: Annotated[
        list[str] | None,
        option("YEAR[:P]", "A rule: the largest constant landings that rebuild by this year."),
    ] = None,
    allocation: Annotated[
        str | None, option("SHARES", "Of the landings, from --start: trawl=0.6,line=0.4.")
    ] = None,
    rebuild_probability: Annotated[
        float | None, option("P", "The time to rebuild is that to this chance. By default, 0.5.")
    ] = None,
    start: Annotated[int | None, option("YEAR", "The rule's first year; current F applies before.")] = None,
    end: Annotated[int | None, option("YEAR", "The last year. By default, the rule's tenth.")] = None,
    interim_landings: Annotated[
        str | None,
        option(
            "WEIGHT", "In place of current F before --start: 400, 2023=400,2024=420 or trawl=300,line=100."
        ),
    ] = None,
    recruits_mean_of: Annotated[
        tuple[int, int] | None, option("FIRST LAST", "Recruits are the mean of these years, not the curve.")
    ] = None,
    sigma: Annotated[
        float | None, option("SD", "Of log recruits; 0 for no noise. By default, each trial's.")
    ] = None,
    autocorrelation: Annotated[
        float | None, option("RHO", "Of log recruits. By default, each trial's.")
    ] = None,
    vary_to_age: Annotated[
        int | None, option("AGE", "In the first year, ages up to this one vary as recruits do.")
    ] = None,
    replicates: Annotated[int | None, option("N", "By default, 20,000.")] = None,
    seed: Annotated[int | None, option("S", "By default, the ensemble's.")] = None,
    limit: reading.Limit = None,
    msst: reading.Msst = None,
    save: Annotated[bool, typer.Option(help="Keeps the result in the store, in place of the last.")] = True,
    json: Annotated[bool, typer.Option("--json", help="Print a list of rows, by scenario and year.")] = False,
    workers: options.Workers = None,
    processes: options.Processes = None,
    scheduler: options.Scheduler = None,
    cluster: options.Cluster = None,
    dashboard: options.Dashboard = False,
) -> None:
    """Project the ensemble, and give catch advice.

    Each rule makes a scenario, and may be repeated. Without one, the scenarios are those of the file or of the
    assessment, or else the F limit, 75% of it, current F and F = 0.
    """
    from mcbe._present import projections as tables
    from mcbe._present.render.json import print_json
    from mcbe._present.render.terminal import as_text
    from mcbe._present.side_by_side import side_by_side

    result = mcbe.project(
        store,
        scenarios,
        pstar=pstar or None,
        pstar_of=pstar_of,
        ofl_cv=ofl_cv,
        scenarios=_scenarios(
            {"f": f, "landings": landings, "catch": catch}, {"f": rebuild, "landings": rebuild_catch}
        )
        or None,
        start=start,
        end=end,
        interim=None
        if interim_landings is None
        else {"landings": by_year("--interim-landings", interim_landings)},
        recruitment=_given(
            mean_of=recruits_mean_of, sigma=sigma, autocorrelation=autocorrelation, vary_to_age=vary_to_age
        ),
        allocation=None if allocation is None else by_year("--allocation", allocation),
        rebuild_probability=rebuild_probability,
        replicates=replicates,
        seed=seed,
        limit=limit,
        msst=msst,
        save=save,
        workers=workers,
        processes=processes,
        scheduler=scheduler,
        cluster=cluster,
        dashboard=dashboard,
    )
    if json:
        print_json(tables.rows(result))
    else:
        compared = side_by_side(result) if result.sizes["scenario"] > 1 else []
        print(as_text([*tables.projection_parts(result), *compared]))
