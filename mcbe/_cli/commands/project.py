import re
from pathlib import Path
from typing import Annotated, Any

import typer

import mcbe
from mcbe._cli import options, reading


def _option(metavar: str, help: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help)


def _value(text: str) -> Any:
    """A number where the text is one. The schema judges what is left."""
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text.strip()


def _by_year(flag: str, text: str) -> Any:
    """One value, or "KEY=VALUE,KEY=VALUE" by year or by fleet."""
    if re.search(r"\d,\d+(?![\d\s]*=)", text):
        raise mcbe.InputError(
            f"{flag} {text}: write numbers with a decimal point and no commas, as in 1250.5"
        )
    if "=" not in text:
        return _value(text)
    pairs = [entry.partition("=") for entry in text.split(",")]
    table = {year.strip(): _value(value) for year, _, value in pairs}
    if len(table) < len(pairs) or not all(sign for _, sign, _ in pairs):
        raise mcbe.InputError(f"{flag} {text}: give each year or fleet once, as in 2025=400,2026=420")
    return table


def _scenarios(rules: dict[str, list[str] | None], rebuilding: dict[str, list[str] | None]) -> dict[str, Any]:
    found = {
        f"{key}_{text}": {key: _by_year(f"--{key}", text)}
        for key, texts in rules.items()
        for text in texts or ()
    }
    for by, texts in rebuilding.items():
        for text in texts or ():
            goal = dict(zip(("year", "probability"), map(_value, text.split(":", 1)), strict=False))
            found[f"rebuild_{text}" if by == "f" else f"rebuild_catch_{text}"] = {
                "rebuild": goal | {"by": by}
            }
    return found


def _given(**values: Any) -> dict[str, Any] | None:
    return {key: value for key, value in values.items() if value is not None} or None


def command(
    store: reading.Store,
    scenarios: Annotated[Path | None, _option("FILE", "A TOML file with a table [projection].")] = None,
    pstar: Annotated[list[float] | None, _option("P", "A rule: this chance of overfishing.")] = None,
    f: Annotated[
        list[str] | None,
        _option("F", 'A rule: 0.2, current, limit, Fmsy, F40%, "75% Fmsy" or 2025=0.1,2027=0.2.', "--f"),
    ] = None,
    landings: Annotated[list[str] | None, _option("WEIGHT", "A rule: these landings.")] = None,
    catch: Annotated[list[str] | None, _option("WEIGHT", "A rule: these landings and dead discards.")] = None,
    rebuild: Annotated[
        list[str] | None, _option("YEAR[:P]", "A rule: rebuild by this year, with a chance of P or 0.5.")
    ] = None,
    rebuild_catch: Annotated[
        list[str] | None,
        _option("YEAR[:P]", "A rule: the largest constant landings that rebuild by this year."),
    ] = None,
    allocation: Annotated[
        str | None, _option("SHARES", "Of the landings, from --start: trawl=0.6,line=0.4.")
    ] = None,
    rebuild_probability: Annotated[
        float | None, _option("P", "The time to rebuild is that to this chance. By default, 0.5.")
    ] = None,
    start: Annotated[int | None, _option("YEAR", "The rule's first year; current F applies before.")] = None,
    end: Annotated[int | None, _option("YEAR", "The last year. By default, the rule's tenth.")] = None,
    interim_landings: Annotated[
        str | None,
        _option(
            "WEIGHT", "In place of current F before --start: 400, 2023=400,2024=420 or trawl=300,line=100."
        ),
    ] = None,
    recruits_mean_of: Annotated[
        tuple[int, int] | None, _option("FIRST LAST", "Recruits are the mean of these years, not the curve.")
    ] = None,
    sigma: Annotated[
        float | None, _option("SD", "Of log recruits; 0 for no noise. By default, each trial's.")
    ] = None,
    autocorrelation: Annotated[
        float | None, _option("RHO", "Of log recruits. By default, each trial's.")
    ] = None,
    vary_to_age: Annotated[
        int | None, _option("AGE", "In the first year, ages up to this one vary as recruits do.")
    ] = None,
    replicates: Annotated[int | None, _option("N", "By default, 20,000.")] = None,
    seed: Annotated[int | None, _option("S", "By default, the ensemble's.")] = None,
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

    result = mcbe.project(
        store,
        scenarios,
        pstar=pstar or None,
        scenarios=_scenarios(
            {"f": f, "landings": landings, "catch": catch}, {"f": rebuild, "landings": rebuild_catch}
        )
        or None,
        start=start,
        end=end,
        interim=None
        if interim_landings is None
        else {"landings": _by_year("--interim-landings", interim_landings)},
        recruitment=_given(
            mean_of=recruits_mean_of, sigma=sigma, autocorrelation=autocorrelation, vary_to_age=vary_to_age
        ),
        allocation=None if allocation is None else _by_year("--allocation", allocation),
        rebuild_probability=rebuild_probability,
        replicates=replicates,
        seed=seed,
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
        print(as_text(tables.projection_parts(result)))
