import pytest
import xarray as xr

import mcbe
from mcbe._cli.main import main
from mcbe._ensemble.store.rows import RowStore
from mcbe._ensemble.trials.sampler import Sampler
from tests.ensemble.run.support import TRIALS


@pytest.mark.parametrize("trial", [0, TRIALS - 1])
def test_a_cold_fit_of_a_written_trial_finds_the_stored_optimum(undisturbed, tmp_path, monkeypatch, trial):
    monkeypatch.delattr(Sampler, "draw")  # A later numpy may draw other numbers.
    with pytest.raises(SystemExit, match="0"):
        main(["trial", str(undisturbed), str(trial), "-o", str(tmp_path / "trial")])
    fit, stored = mcbe.fit(tmp_path / "trial"), xr.open_zarr(undisturbed).sel(trial=trial)
    assert fit.objective == pytest.approx(float(stored["objective"]), abs=1e-6)
    for name in ("m", "steepness", "f_status", "ssb_status"):
        assert float(fit.dataset[name]) == pytest.approx(float(stored[name]), rel=1e-4)


@pytest.mark.parametrize(("trial", "message"), [(-1, "0 to 600"), (601, "0 to 600"), (600, "not been run")])
def test_a_trial_that_is_not_there_is_refused(finished, tmp_path, trial, message):
    RowStore(finished).extend(TRIALS + 1)
    with pytest.raises(mcbe.InputError, match=message):
        mcbe.write_trial(finished, trial, tmp_path / "trial")
    assert not (tmp_path / "trial").exists()
