"""The options of every command that sends work through Dask. They are the fields of `Compute`."""

from pathlib import Path
from typing import Annotated

import typer

Workers = Annotated[
    int | None, typer.Option(metavar="N", help="How many fits run at once. By default, one for each core.")
]
Processes = Annotated[
    int | None, typer.Option(metavar="N", help="Shares the workers among N processes on this machine.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="A running Dask cluster's address or scheduler file.")
]
Cluster = Annotated[
    Path | None, typer.Option(metavar="PROFILE", help="A TOML profile of a Slurm, PBS, SGE or LSF queue.")
]
Dashboard = Annotated[bool, typer.Option("--dashboard", help="Serves Dask's dashboard, on loopback only.")]
