import errno
from contextlib import ExitStack

import numpy as np
import pytest
import xarray as xr
import zarr

import mcbe
from mcbe._assessment.schema.ensemble import Filters
from mcbe._ensemble.store import files, rows
from mcbe._ensemble.store.chunks import ChunkedArray, Rows
from mcbe._ensemble.store.claim import Claim, claimed
from mcbe._ensemble.store.edit import editing
from mcbe._ensemble.store.read import Store
from mcbe._ensemble.store.rows import RowStore
from tests.ensemble.run.support import TRIALS, assert_same_bits, run_troubled, tree, with_filters


def results(length):
    return xr.Dataset(
        {"catch": ("step", np.arange(length, dtype=float), {"long_name": "catch"})},
        {"label": ("step", [f"é{step}" for step in range(length)], {"long_name": "label"})},
        {"rule": "F = 0"},
    )


def fail(*_):
    raise OSError(errno.ENOSPC, "No space left on device")


@pytest.mark.parametrize("interrupted", [False, True])
def test_filters_change_without_a_refit(finished, undisturbed, monkeypatch, interrupted):
    root = xr.open_zarr(finished).load()
    limit = float(root["f_status"].median())
    filters = Filters.model_validate({"ranges": {"f_status": {"below": limit}}})
    with editing(finished) as editor:
        if interrupted:
            monkeypatch.setattr(ChunkedArray, "encode", fail)
            with pytest.raises(OSError, match="No space"):
                editor.apply_filters(filters)
        else:
            editor.apply_filters(filters)
            np.testing.assert_array_equal(xr.open_zarr(finished)["kept"], root["f_status"] < limit)
    np.testing.assert_array_equal(mcbe.open(finished)["trial"], np.flatnonzero(root["f_status"] < limit))
    assert Store(finished).filters == filters
    assert_same_bits(finished, undisturbed, ignore=("kept", "reasons"))


def test_a_hessian_filter_needs_hessians(finished):
    with editing(finished) as editor, pytest.raises(mcbe.InputError, match="have no Hessian"):
        editor.apply_filters(Filters(positive_definite_hessian=True))
    assert not Store(finished).filters.positive_definite_hessian


@pytest.mark.filterwarnings("error")
def test_a_group_is_added_and_replaced(finished):
    for length in (5, 3):
        with editing(finished) as editor:
            editor.replace_group("projections", results(length))
        assert Store(finished).has_group("projections")
        xr.testing.assert_identical(Store(finished).group("projections"), results(length))
        assert tree(finished)["projections"].sizes["step"] == length


@pytest.mark.parametrize(
    ("name", "dataset"),
    [("base", results(2)), ("ssb", results(2)), ("later", results(2).rename(step="year"))],
)
def test_a_group_cannot_spoil_the_store(finished, undisturbed, name, dataset):
    with editing(finished) as editor, pytest.raises(ValueError, match=r"belongs to the run|year"):
        editor.replace_group(name, dataset)
    assert_same_bits(finished, undisturbed)


def test_an_extension_that_was_cut_short_is_harmless(finished, undisturbed, monkeypatch):
    with (
        monkeypatch.context() as patch,
        editing(finished) as editor,
        pytest.raises(OSError, match="No space"),
    ):
        patch.setattr(rows, "consolidate", fail)
        RowStore(editor.path).extend(2 * TRIALS)
    assert zarr.open_array(finished / "ssb").shape[0] == 2 * TRIALS
    assert_same_bits(finished, undisturbed)
    run_troubled(finished, TRIALS + 5)
    assert tree(finished)["draws"]["trial"].values.tolist() == list(range(TRIALS + 5))
    assert_same_bits(finished, undisturbed, slice(TRIALS))


@pytest.mark.parametrize("moment", ["before its check", "after its check"])
def test_a_dead_runs_worker_cannot_write_into_the_next_run(finished, undisturbed, monkeypatch, moment):
    check = Claim.check

    def suspended_while_another_run_starts(claim):
        if moment == "after its check":
            check(claim)
        later_runs.enter_context(claimed(finished))
        if moment == "before its check":
            check(claim)
        RowStore(finished).writer(claim)

    monkeypatch.setattr(Claim, "check", suspended_while_another_run_starts)
    with editing(finished), claimed(finished) as dead, ExitStack() as later_runs:
        writer = RowStore(finished).writer(dead)
        with pytest.raises((mcbe.McbeError, FileNotFoundError)):
            writer.write([Rows(np.array([0]), {"state": np.array([2])})])
    assert_same_bits(finished, undisturbed)


def test_trials_are_fitted_to_the_gradient_filter_and_a_later_tighter_one_is_warned_of(finished, tmp_path):
    tight = with_filters(max_gradient=2e-4)
    with (
        editing(finished) as editor,
        pytest.warns(mcbe.AssessmentWarning, match="fitted for a max_gradient of 0.01"),
    ):
        editor.apply_filters(tight.settings.ensemble.filters)
    mcbe.run(tight, tmp_path / "tight", trials=30)
    assert tree(tmp_path / "tight")["max_gradient"].max() < 2e-4 < tree(finished)["max_gradient"].median()


@pytest.mark.parametrize(("owner", "step"), [(ChunkedArray, "encode"), (files, "_rename")])
def test_a_late_worker_of_the_same_run_undoes_no_later_write(finished, monkeypatch, owner, step):
    as_usual = getattr(owner, step)

    def suspended_while_another_writes(*arguments):
        monkeypatch.setattr(owner, step, as_usual)
        writer.write([Rows(np.array([1]), {"state": np.array([2]), "objective": np.array([1.0])})])
        return as_usual(*arguments)

    with claimed(finished) as claim:
        writer = RowStore(finished).writer(claim)
        monkeypatch.setattr(owner, step, suspended_while_another_writes)
        writer.write([Rows(np.array([0]), {"state": np.array([2]), "objective": np.array([0.0])})])
    stored = tree(finished).to_dataset().isel(trial=[0, 1])
    assert stored["objective"].values.tolist() == [0, 1] and stored["state"].values.tolist() == [2, 2]
    assert all(
        array.isnull().all() for array in stored.drop_vars("objective").values() if array.dtype == float
    )
