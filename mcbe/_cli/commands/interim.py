from pathlib import Path
from typing import Annotated

import typer

import mcbe
from mcbe._cli import reading
from mcbe._cli.values import by_year, option


def command(
    store: reading.Store,
    values: Annotated[
        str, option("VALUES", "The index since the assessment: 2023=1.1,2024=0.9.", "--values")
    ],
    index: Annotated[str | None, option("NAME", "Which index, where there are several.")] = None,
    catch: Annotated[
        float | None, option("WEIGHT", "The landings that the assessment advised. By default, the saved ABC.")
    ] = None,
    scenario: Annotated[
        str | None, option("NAME", "The saved scenario that gives that, and the OFL.")
    ] = None,
    method: Annotated[str, option("NAME", "mean (of the last three values) or buffered.")] = "mean",
    reference: Annotated[str, option("NAME", "The index's fitted or observed last value.")] = "fitted",
    cap: Annotated[float | None, option("SHARE", "The largest change in a year, such as 0.2.")] = None,
    output: Annotated[
        Path | None, option("FILE", "Also draws a figure: .png or .svg.", "--output", "-o")
    ] = None,
    limit: reading.Limit = None,
    msst: reading.Msst = None,
    json: Annotated[bool, typer.Option("--json", help="Print a list of rows, by year.")] = False,
) -> None:
    """Adjust the advised catch by an index, between assessments."""
    from mcbe._present.interim import interim_table
    from mcbe._present.render.json import print_json
    from mcbe._present.render.terminal import as_text

    advice = mcbe.interim(
        store,
        by_year("--values", values),
        index,
        catch=catch,
        scenario=scenario,
        method=method,
        reference=reference,
        cap=cap,
        figure=output,
        limit=limit,
        msst=msst,
    )
    if json:
        print_json(advice.reset_index().assign(units=advice.attrs["units"]).to_dict("records"))
    else:
        print(as_text([interim_table(advice)]))
