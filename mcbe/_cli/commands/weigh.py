from typing import Annotated

import typer

import mcbe
from mcbe._cli import options, reading


def command(
    store: reading.Store,
    peels: Annotated[
        int, typer.Option(metavar="N", help="How many of the last years the refits leave out.")
    ] = 5,
    pstar: Annotated[
        float | None, typer.Option(metavar="P", help="For the ABC. By default, the store's [projection].")
    ] = None,
    json: reading.Json = False,
    save: Annotated[bool, typer.Option(help="Keeps the tests and predictions in the store.")] = True,
    workers: options.Workers = None,
    processes: options.Processes = None,
    scheduler: options.Scheduler = None,
    cluster: options.Cluster = None,
) -> None:
    """Weigh a combined store's structures by diagnostics, prediction and AIC, and show the advice under each."""
    from mcbe._present.render.json import print_json

    weighing = mcbe.weigh(
        store,
        peels=peels,
        pstar=pstar,
        save=save,
        workers=workers,
        processes=processes,
        scheduler=scheduler,
        cluster=cluster,
    )
    if json:
        print_json(weighing.to_dict())
    else:
        print(weighing)
