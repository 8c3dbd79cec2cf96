"""Every model, import, method and limit can be a closed loop's truth, and be refitted within it."""

import numpy as np
import xarray as xr
from numpy.testing import assert_allclose

from tests.crossing.test_cautions import missing
from tests.simulated import projected

PROCEDURES = """
[mse.procedures.perfect]
estimator = "perfect"
pstar = 0.3

[mse.procedures.assessed]
every = 3
lag = 2
f = "75% limit"
"""


def test_a_closed_loop_has_the_projections_numbers_and_the_runs_cautions(each_once):
    (file := each_once.folder / "procedures.toml").write_text(
        PROCEDURES + 'estimator = "shortcut"' * each_once.is_template, encoding="utf-8"
    )
    line = f"mse {{store}} -o {{out}} --replicates 6 --years 8 --json --workers 1 --procedures {{out}}/../{file.name}"
    (each_once.folder / "loop.zarr").mkdir()
    output = each_once.command(line, "loop.zarr")
    loop = xr.open_zarr(output.path, chunks=None).isel(scenario=0)
    perfect, assessed = loop.sel(procedure="perfect"), loop.sel(procedure="assessed")

    scenarios = {"same": {"pstar": 0.3}}
    future = projected(
        each_once.store, scenarios=scenarios, end=int(loop["projected_year"][-1]), replicates=6
    )
    for name in ("ssb", "landings"):
        assert_allclose(perfect[name].T, future[name], rtol=1e-8)
    assert_allclose(perfect["f_status"], float(future["pstar_multiplier"]), rtol=1e-8)

    if not each_once.is_template:
        assert_allclose(assessed["estimated_ssb"][:, 0], float(each_once.base["ssb"][-1]))
    assert assessed["converged"][:, ::3].all() and np.isfinite(assessed["landings"]).all()
    row = next(
        row
        for row in output.json
        if (row["procedure"], row["period"], row["metric"]) == ("assessed", "all", "landings")
    )
    assert_allclose(row["value"], assessed["landings"].mean())
    assert not missing(each_once.run.warnings, output.err)
    assert not missing(each_once.run.warnings, loop.attrs["warnings"])
