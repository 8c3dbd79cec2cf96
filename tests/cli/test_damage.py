"""Stores that were damaged after their run."""

import shutil

import pytest


@pytest.mark.parametrize(
    "lost", ["f_status/c.0", "ssb/c.0.0", "draws/landings/c.0.0.0", "msy", "base", "assessment"]
)
def test_a_store_that_has_lost_files_is_refused_until_it_is_run_again(here, command, lost):
    path = here / "small.zarr" / lost
    shutil.rmtree(path) if path.is_dir() else path.unlink()
    for line in ("summary small.zarr", "run small --trials 4"):
        error = command(*line.split(), status=2).err
        assert lost in error and "copy the store again" in error
    if lost == "base":
        assert "Kept 4 of 4" in command("run", "small", "--trials", "4", "--overwrite").out


def test_a_chunk_that_was_cut_short_gets_a_message(here, command):
    chunk = here / "small.zarr/f_status/c.0"
    chunk.write_bytes(chunk.read_bytes()[:-5])
    assert "damaged" in command("summary", "small.zarr", status=2).err
