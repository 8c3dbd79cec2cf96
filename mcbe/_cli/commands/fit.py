"""mcbe fit"""

from typing import TYPE_CHECKING, Annotated

import typer

import mcbe

if TYPE_CHECKING:
    import xarray as xr

_HEADLINES = ("f_msy", "msy", "ssb_msy", "b_msy", "f_limit", "msst", "f_current", "f_status", "ssb_status")


def _print_tables(data: "xr.Dataset") -> None:
    from mcbe._present.render.terminal import print_table
    from mcbe._wording import format_number

    terms = zip(data["component"].values, data["likelihood"].values, strict=True)
    print_table(["term", "value"], [(name, f"{value:.4f}") for name, value in terms])
    print()
    estimates = zip(
        *(data[name].values for name in ("parameter", "parameters", "standard_error")), strict=True
    )
    rows = [
        (name, format_number(value), format_number(error).replace("not found", "none"))
        for name, value, error in estimates
        if not name.rpartition(".")[2].isdigit()
    ]
    print_table(["parameter (--json adds those by year and age)", "estimate", "standard error"], rows)
    print()
    rows = [
        (name, data[name].attrs["long_name"].split(";")[0], format_number(float(data[name])))
        for name in _HEADLINES
    ]
    units = [data[name].attrs["units"] for name in _HEADLINES]
    rows_with_units = [(*row, "" if unit == "1" else unit) for row, unit in zip(rows, units, strict=True)]
    print_table(["result", "meaning", "value", "units"], rows_with_units, text_columns=2)


def command(
    assessment: Annotated[str, typer.Argument(help="A folder, its assessment.toml, or an example's name.")],
    json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Fit the assessment once, from its starting values."""
    from mcbe._models.fit import require_convergence
    from mcbe._present.render.terminal import print_json

    result = mcbe.fit(assessment)
    if json:
        print_json(result.to_dict())
    else:
        print("\n".join(filter(None, (result.dataset.attrs[key].strip() for key in ("name", "description")))))
        print(
            f"\nObjective {result.objective:.6f}, with {result.n_parameters} parameters; "
            f"largest gradient {result.max_gradient:.1e}.\n"
        )
        _print_tables(result.dataset)
    require_convergence(result)
