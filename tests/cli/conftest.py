import shutil
from pathlib import Path

import pytest

from mcbe._cli.main import main
from tests.assessment.conftest import SMALL


@pytest.fixture(scope="session")
def _originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("originals")
    shutil.copytree(SMALL, folder / "small")
    with pytest.raises(SystemExit, match="0"):
        main(["run", str(SMALL), "-o", str(folder / "small.zarr"), "--trials", "4"])
    return folder


@pytest.fixture
def here(_originals, tmp_path, monkeypatch):
    """The current folder, with the assessment `small` and its store `small.zarr`. Home is `here/home`."""
    folder = shutil.copytree(_originals, tmp_path / "here")
    (folder / "home").mkdir()
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(folder / "home"))
    monkeypatch.chdir(folder)
    return Path()


@pytest.fixture
def command(here, capsys):
    """Runs mcbe, checks its exit status, and gives what it printed."""

    def run(*arguments, status=0):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main(list(arguments))
        printed = capsys.readouterr()
        assert stop.value.code == status, printed.err
        return printed

    return run
