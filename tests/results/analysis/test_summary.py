import json
import shutil

import numpy as np
import pandas as pd
import pytest

import mcbe
from mcbe import analysis
from mcbe._assessment.edits import with_changes
from mcbe._ensemble.store.edit import editing
from mcbe._ensemble.store.format import NOT_RUN
from tests import stocks
from tests.ensemble.run.support import small
from tests.results.analysis import support
from tests.results.analysis.support import command, group, usual


def test_the_summary_is_that_of_the_stored_trials():
    status, out, _ = command("summary", usual(), "--json")
    found, stored = json.loads(out), group(usual())
    kept = stored.isel(trial=stored["kept"].values)
    assert status == 0
    assert found["trials"]["kept"] == int((group(usual(), "draws")["mortality"] < 0.28).sum())
    assert 0 < found["p_overfishing"] == float((kept["f_status"] > 1).mean()) < 1
    assert found["p_overfished"] == float((kept["ssb_status"] < 1).mean())
    for name, row in found["benchmarks"].items():
        assert [row["p05"], row["median"], row["p95"]] == pytest.approx(
            np.percentile(kept[name], [5, 50, 95])
        )
        assert row["base"] == float(group(usual(), "base")[name])


def test_trials_needed_allow_for_the_rejected_ones():
    found = mcbe.summary(usual(), precision=0.02)
    p = found.probabilities.loc[["overfished", "overfishing"], "probability"]
    kept_share = found.trials["kept"] / support.TRIALS
    assert found.trials_needed == pytest.approx(1.96**2 * max(p * (1 - p)) / 0.02**2 / kept_share, rel=0.02)


def test_the_terminal_and_a_notebook_say_that_data_are_simulated():
    found = mcbe.summary(usual())
    for text in (command("summary", usual())[1], repr(found), found._repr_html_()):
        assert all(words in text for words in ("simulated", "P(overfished)", "mortality not below 0.28"))


def test_a_store_opened_with_plain_xarray_counts_only_kept_trials():
    pd.testing.assert_frame_equal(
        analysis.status_table(group(usual())), analysis.status_table(mcbe.open(usual()))
    )


def test_the_status_table_reproduces_sedar_66s_base_column(shared):
    store = support.run("sedar66", stocks.sedar66(shared), 2)
    found = analysis.status_table(mcbe.open(store), group(store, "base"))["base"]
    published = pd.read_csv(shared / "published" / "tilefish_2021" / "benchmarks.csv", index_col=0)[
        "estimate"
    ]
    names = {"ssb_ratio": "ssb_over_ssbmsy", "f_status": "f_current_over_fmsy"}
    for percent in (85, 75, 65):
        names |= {
            f"f_{percent}pct": f"f_{percent}pct_fmsy",
            f"yield_{percent}pct": f"yield_at_{percent}pct_fmsy",
        }
    np.testing.assert_allclose(found[list(names)], published[list(names.values())], rtol=0.005)
    # The report's F values lie on a grid with steps of 0.003.
    np.testing.assert_allclose(found[["F30%", "F40%"]], published[["f_spr30", "f_spr40"]], atol=0.002)


def test_bands_are_of_each_trials_own_ratio():
    kept = mcbe.open(usual()).compute()
    found = analysis.bands(kept, "ssb_status_by_year")
    assert found["p95"].iloc[-1] == pytest.approx(np.quantile(kept["ssb_status"], 0.95))


@pytest.mark.parametrize(("limit", "msst"), [("F35%", 0.5), ("F0.1", "1 - M"), ("F40%", None)])
def test_another_limit_gives_what_a_run_with_it_gives(limit, msst):
    filters = {"ensemble": {"filters": {"ranges": {"f_status": {"below": 1.3}}}}}
    benchmarks = {"benchmarks": {"limit": limit, **({"msst": msst} if msst else {})}}
    stored = support.run(f"stored{limit}", with_changes(small(), filters), 30)
    wanted = mcbe.summary(support.run(f"wanted{limit}", with_changes(small(), filters | benchmarks), 30))
    found = mcbe.summary(stored, limit=limit, msst=msst)
    assert (found.limit, found.msst_definition, found.trials) == (
        limit,
        wanted.msst_definition,
        wanted.trials,
    )
    pd.testing.assert_frame_equal(found.benchmarks, wanted.benchmarks, rtol=1e-6)


def test_trials_without_the_old_limit_have_status_against_a_new_one():
    rules = {"benchmarks": {"max_f": 0.15, "msst": 0.6}}
    with pytest.warns(mcbe.AssessmentWarning, match="There is no Fmsy"):
        store = support.run("unreached", with_changes(small(), rules), 5)
    assert mcbe.summary(store).filtering.rules.at["status not found", "rejected"] == 5
    found, wanted = mcbe.summary(store, limit="F70%"), mcbe.summary(support.without_msy(), msst=0.6)
    assert found.trials["kept"] > 0
    pd.testing.assert_frame_equal(found.benchmarks, wanted.benchmarks)
    assert not any(warning.startswith("Rejected for") for warning in found.warnings)
    assert found.warnings[-1].startswith("Base fit, under its own limits: There is no Fmsy")


def test_trials_lost_to_max_f_are_counted_and_the_key_is_named():
    f_msy = group(usual())["f_msy"].values[:30]
    top = round(float(np.quantile(f_msy, 0.8)), 3)
    store = support.run("cut off", with_changes(small(), {"benchmarks": {"max_f": top}}), 30)
    wanted = f"no Fmsy below benchmarks.max_f = {top}: {(f_msy > top).sum()} trials"
    assert any(wanted in warning for warning in mcbe.summary(store).warnings)


def test_whoever_is_handed_a_store_gets_the_base_fits_warnings(tmp_path):
    narrow = {"selectivity": {"trawl": {"a50": {"start": 1.1, "lower": 1.0, "upper": 1.2}}}}
    with pytest.warns(mcbe.AssessmentWarning, match="At a bound"):
        store = support.run("bounded", with_changes(small(), narrow), 5)
    readers = (["summary"], ["summary", "--json"], ["compare", usual()], ["project", "--replicates", 10])
    for name, *options in readers:
        status, *printed = command(name, store, *options)
        assert status == 0 and "Base fit: At a bound" in "".join(printed)
    mcbe.report(store, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    for wording in ("selectivity trawl a50", "selectivity.trawl.a50"):  # For a manager, and for the analyst.
        assert page.count(f"At a bound, with no standard error: {wording}") == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--limit", "F40"], "is not a limit"),
        (["--msst", "75"], "at most 1"),
        (["--msst", "half"], "must be a share"),
        (["--precision", "0"], "such as 0.01"),
    ],
)
def test_bad_options_are_refused(options, message):
    status, out, err = command("summary", usual(), *options)
    assert (status, out) == (2, "") and message in err


def test_an_unfinished_store_says_so(tmp_path):
    store = shutil.copytree(usual(), tmp_path / "store")
    with editing(store) as editor:
        editor._rows.extend(support.TRIALS + 7)
    with pytest.warns(mcbe.AssessmentWarning, match="unfinished"):
        found = mcbe.summary(store)
    assert found.trials["not_run"] == (group(store)["state"] == NOT_RUN).sum() == 7
    pd.testing.assert_frame_equal(found.filtering.draws, mcbe.summary(usual()).filtering.draws)
