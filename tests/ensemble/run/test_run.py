import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import mcbe
from mcbe._assessment.write import write
from mcbe._cli.main import main
from mcbe._ensemble.run.clusters import connect_to_cluster
from mcbe._ensemble.run.compute import Compute, available_cores, connect
from mcbe._ensemble.run.graph import split
from tests.ensemble.run.support import (
    ASSESSMENT,
    TRIALS,
    assert_same_bits,
    run_troubled,
    small,
    start_python,
    with_filters,
)


def test_one_worker_and_other_tasks_give_the_same_bits(store, undisturbed):
    mcbe.run(small(), store, trials=TRIALS, workers=1)
    assert_same_bits(store, undisturbed)


def test_processes_and_the_number_of_trials_change_no_bit_with_other_options(tmp_path):
    """The script has no __main__ guard."""
    folder = tmp_path / "assessment"
    write(with_filters(positive_definite_hessian=True, quantiles={"r0": [0.05, 0.95]}), folder)
    script = tmp_path / "script.py"
    script.write_text(
        "import mcbe\nprint('once')\nmcbe.run('assessment', 'few', 50, 7, workers=3, processes=2)"
    )
    output, errors = start_python(script, cwd=tmp_path).communicate()
    assert output == "once\n"
    assert errors.splitlines()[-1].startswith("50 of 50 trials"), errors
    many = mcbe.run(folder, tmp_path / "many", trials=400, seed=7, workers=3)
    assert (many["hessian"] == 1).all()
    assert_same_bits(tmp_path / "few", tmp_path / "many", slice(50), ignore=("kept", "reasons"))


def test_another_seed_gives_other_trials(store, undisturbed):
    mcbe.run(small(), store, seed=0)
    assert not np.isin(xr.open_zarr(store)["objective"].values, xr.open_zarr(undisturbed)["objective"]).any()


def test_a_users_client_serves_several_runs_and_stays_open(store, undisturbed):
    with connect_to_cluster(Compute(2)) as pool:
        for workers in (None, 1):
            mcbe.run(small(), store, trials=30, client=pool.client, workers=workers, overwrite=True)
            assert_same_bits(store, undisturbed, slice(30))


@pytest.mark.parametrize("start", [connect, connect_to_cluster])
def test_a_pool_maps_in_order_and_raises_what_a_task_raises(start):
    with start(Compute(2)) as pool:
        assert pool.map(pow, 2, range(12), unit="powers") == [2**power for power in range(12)]
        with pytest.raises(ZeroDivisionError):
            pool.map(divmod, 1, [1, 0], unit="divisions")


def test_a_trial_that_raises_is_recorded_and_spoils_no_other(store, undisturbed):
    wanted = xr.open_zarr(undisturbed, group="draws")["mortality"].values
    run_troubled(store, 30, bad_m=wanted[7])
    trial = xr.open_zarr(store).sel(trial=7).load()
    assert (trial["state"], trial["kept"], trial["reasons"]) == (2, False, "failed")
    assert trial["failure"] == "ZeroDivisionError: no fish"
    assert trial["ssb"].isnull().all()
    assert xr.open_zarr(store, group="draws")["mortality"].values[7] == wanted[7]
    assert_same_bits(store, undisturbed, np.delete(np.arange(30), 7))


def test_a_base_fit_that_does_not_converge_names_the_parameter(store, monkeypatch):
    base = mcbe.fit(small())
    base.dataset["gradient"].loc["recruitment.log_r0"] = -3.0
    base.dataset["max_gradient"] = 3.0
    monkeypatch.setattr("mcbe._models.catch_age.model.CatchAgeModel.fit_base", lambda _: base)
    with pytest.raises(mcbe.McbeError, match=r"most at fault are recruitment.log_r0 \(gradient 3\)\. "):
        mcbe.run(small(), store)
    assert not store.exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"trials": 0}, "trials must be a whole number from 1"),
        ({"trials": 2.5}, "trials must be"),
        ({"seed": -1}, "seed must be"),
        ({"workers": 0}, "workers must be"),
        ({"workers": 2, "processes": 3}, "processes must be a whole number from 1 to 2"),
        ({"scheduler": "tcp://127.0.0.1:1", "cluster": "slurm.toml"}, "give only one"),
        ({"scheduler": "absent.json"}, "neither a scheduler file nor an address"),
        ({"cluster": "absent.toml"}, "copy a profile"),
        ({"client": "tcp://127.0.0.1:1"}, "must be a dask.distributed.Client"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(store, options, message):
    with pytest.raises(mcbe.InputError, match=message):
        mcbe.run(small(), store, **options)
    assert not list(store.parent.iterdir())


def test_the_command_ends_with_the_status_and_its_figure(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit, match="0"):
        main(["run", str(ASSESSMENT / "assessment.toml"), "--trials", "30"])
    output, errors = capsys.readouterr()
    assert "overfishing" in output
    assert "30 of 30 trials" in errors
    assert xr.open_zarr("assessment.zarr").sizes["trial"] == 30
    assert (tmp_path / "assessment-status.png").read_bytes().startswith(b"\x89PNG")


def test_a_run_on_threads_imports_no_cluster_and_no_library_that_it_does_not_use(tmp_path):
    script = (
        "import atexit, sys\nfrom mcbe._cli.main import main\n"
        "atexit.register(lambda: print(*sys.modules))\nmain(sys.argv[1:])"
    )
    output, errors = start_python("-c", script, "run", ASSESSMENT, cwd=tmp_path).communicate()
    imported = set(output.splitlines()[-1].split())
    assert "dask.threaded" in imported, errors
    assert not imported & {"distributed", "zarr", "dask.array", "scipy.optimize", "scipy.stats", "openpyxl"}


def test_the_queues_share_of_cores_is_respected(monkeypatch):
    monkeypatch.setattr("mcbe._ensemble.run.compute.cpu_count", lambda: 64)
    monkeypatch.setattr("os.environ", {"NSLOTS": "6"})
    assert available_cores() == 6
    monkeypatch.setattr("os.environ", {"SLURM_CPUS_PER_TASK": "128"})
    assert available_cores() == 64


def test_a_large_object_is_sent_once_and_without_dasks_advice(monkeypatch, recwarn):
    large = np.arange(2_000_000.0)
    with connect_to_cluster(Compute(1)) as pool:
        sent, submit = [], pool.client.submit
        monkeypatch.setattr(pool.client, "submit", lambda *a, **k: sent.append(a) or submit(*a, **k))
        assert pool.map(np.take, large, [3, 5], unit="values") == [3, 5]
        assert pool.map(np.searchsorted, large, [6.5], unit="values") == [7]
        assert len(sent) == 1
        assert pool.map(np.take, -large, [3], unit="values") == [-3]
    assert not [warning for warning in recwarn if "large graph" in str(warning.message)]


@given(trials=st.sets(st.integers(0, 300), min_size=1), length=st.integers(1, 100), most=st.integers(1, 50))
def test_tasks_cover_each_trial_once_and_stay_within_a_chunk(trials, length, most):
    pieces = split(np.array(sorted(trials)), length, most)
    assert np.concatenate(pieces).tolist() == sorted(trials)
    assert all(0 < len(piece) <= most and len(set(piece // length)) == 1 for piece in pieces)
