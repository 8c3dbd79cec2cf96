"""A store that is read against another limit gives what a fresh run under that limit gives."""

import pytest

from tests.crossing.conftest import crossing_of
from tests.crossing.features import ALL_PAIRS


def fresh_run_of(crossing):
    """The same stock and method under another limit, in a row that is run anyway if there is one."""
    same = [
        row for row in ALL_PAIRS if row[:2] == (crossing.stock, crossing.method) and row[2] != crossing.limit
    ]
    other = "F40%" if crossing.limit == "Fmsy" else "Fmsy"
    return crossing_of(*(same[0] if same else (crossing.stock, crossing.method, other)))


def assert_same_row(restated, fresh):
    for key, value in fresh.items():
        is_number = isinstance(value, float)
        assert restated[key] == (pytest.approx(value, rel=1e-4, abs=1e-7) if is_number else value), key


def test_a_restated_summary_equals_a_fresh_runs(each_once):
    if not each_once.has_ages:
        halved = each_once.command("summary {store} --json --msst 0.5").json["benchmarks"]
        assert halved["msst"]["median"] == pytest.approx(each_once.kept["b_msy"].median().item() / 2)
        return
    fresh = fresh_run_of(each_once)
    for store, wanted in ((each_once, fresh), (fresh, each_once)):
        restated, own = (
            store.command(f"summary {{store}} --json --limit {wanted.limit}").json,
            wanted["summary"].json,
        )
        for name, row in own["benchmarks"].items():
            assert_same_row(restated["benchmarks"][name], row)
        for key in ("limit", "msst_definition", "trials", "p_overfished", "p_overfishing"):
            assert restated[key] == own[key], key
