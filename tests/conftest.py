import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "mcbe", derandomize=True, deadline=None, max_examples=25, suppress_health_check=list(HealthCheck)
)
settings.load_profile("mcbe")

ROOT = Path(__file__).parents[1]
KERNEL_TESTS = (
    "kernels/test_nuts",
    "kernels/test_optimiser",
    "kernels/test_runs",
    "models/catch_age/test_adjoints",
    "models/catch_age/test_dynamics",
    "models/catch_age/test_likelihoods",
    "results/projection/test_catch_age",
)
LONG_TESTS = (
    "assessment/test_damage",
    "cli/test_damage",
    "crossing/",
    "ensemble/run/test_failures",
    "ensemble/run/test_hosts",
    "ensemble/run/test_slurm",
    "models/production/test_ensemble",
    "present/test_browser",
    "results/projection/test_precision",
    "results/structures/test_manual",
    "test_install",
    "test_manual",
    "test_notebooks",
    "test_updating",
)
"""They would make a user's first run of the tests take over ten minutes. CI runs them all."""


def pytest_addoption(parser):
    parser.addoption("--long", action="store_true", help="also run the long tests, as naming any path does")


@pytest.fixture(scope="session")
def shared():
    """The folder with NOAA's assessments (stocks/) and the SEDAR reports' tables (published/)."""
    folder = Path(os.environ.get("MCBE_SHARED", ROOT.parent / "shared")).resolve()
    if not (folder / "stocks").is_dir():
        pytest.skip("needs NOAA's assessments: set MCBE_SHARED to the folder that holds stocks/")
    return folder


@pytest.fixture(autouse=True)
def stages_stay_quiet(monkeypatch):
    """So that what a test finds on standard error does not depend on the machine's speed."""
    monkeypatch.setattr("mcbe._progress._QUIET_SECONDS", 3600)


def pytest_collection_modifyitems(config, items):
    runs_long = config.getoption("long") or config.getoption("file_or_dir")
    for item in items:
        place = item.path.relative_to(ROOT / "tests").as_posix()
        if place.startswith(LONG_TESTS) and not runs_long:
            item.add_marker(pytest.mark.skip(reason="it is a long test: add --long, or name its file"))
        if place.startswith(KERNEL_TESTS):
            item.add_marker("kernels")
