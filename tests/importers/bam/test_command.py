import re

import pytest

import mcbe
from mcbe._assessment.write import files
from mcbe._cli.main import main
from mcbe._models.loading import from_files, load
from tests import stocks


def run(capsys, *arguments):
    with pytest.raises(SystemExit) as stopped:
        main(["import", *map(str, arguments)])
    return stopped.value.code, *capsys.readouterr()


def test_an_import_that_agrees_prints_the_table_and_warns_of_the_cvs(shared, tmp_path, capsys):
    code, out, err = run(capsys, shared / "stocks/tilefish", "-o", tmp_path / "out")
    assert code == 0
    assert re.search(r"objective +2397\.497507 +2397\.497507 +yes", out)
    assert "compatibility.composition_years.sBL_ages" in out
    assert "bootstrap_cv" in err


def test_a_doubt_writes_the_folder_and_exits_with_1_until_edits_settle_it(shared, tmp_path, capsys):
    source, folder = shared / "stocks/gray_triggerfish", tmp_path / "out"
    code, out, err = run(capsys, source, "-o", folder)
    assert code == 1
    assert "- initial: the initial F at age is neither" in out and "--edits" in err
    assert load(folder).settings.initial.selectivity == "initial"

    assert run(capsys, source, "-o", folder, "--edits", stocks.edits_of("gray_triggerfish"))[0] == 0
    assert len(load(folder).settings.initial.fleets) == 5


def test_no_work_of_the_user_is_overwritten(shared, tmp_path, run_import):
    source, folder = shared / "stocks/tilefish", tmp_path / "out"
    run_import(source, folder=folder)
    for other, edits in ((source, None), (source / "peel_2017", 'name = "another fit"')):
        with pytest.raises(mcbe.InputError, match="nothing is overwritten"):
            run_import(other, edits, folder)
    changed = (folder / "landings.csv").read_text(encoding="utf-8").replace("0.05\n", "0.2\n")
    (folder / "landings.csv").write_text(changed, encoding="utf-8")
    with pytest.raises(mcbe.InputError, match="nothing is overwritten"):
        run_import(source, 'name = "again"', folder)
    assert (folder / "landings.csv").read_text(encoding="utf-8") == changed


def test_a_mistake_in_the_edits_names_that_file_and_writes_nothing(shared, tmp_path, run_import):
    with pytest.raises(mcbe.InputError, match=r"edits\.toml, recruitment\.stepness"):
        run_import(shared / "stocks/tilefish", "recruitment.stepness = 0.7", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_edits_can_bring_a_table_and_drop_a_series(shared, tmp_path, run_import):
    (tmp_path / "m.csv").write_text("m\n0.09\n0.12\n", encoding="utf-8")
    edits = """
        indices.cLL = "none"
        ensemble.draws.m = { input = "natural_mortality.m", distribution = "table", file = "m.csv", columns = "m" }
    """
    imported = run_import(shared / "stocks/tilefish", edits)
    tables = load(imported.folder).tables
    assert tables["m.csv"]["m"].tolist() == [0.09, 0.12]
    assert set(tables["indices.csv"]["index"]) == {"sBL"}
    assert imported.problems[0].startswith("indices.cLL is 0, where BAM has 31.47879")


def test_edits_take_dotted_keys_and_columns_as_replace_does(shared, run_import):
    edits = {"fleets.cLL.cv": 0.2, "fleets.cHL.selectivity.2009": "cHL_1", "at_age.m": [0.1] * 20}
    text = "".join(f'"{key}" = {value!r}\n' for key, value in edits.items())
    ours = mcbe.load(run_import(shared / "stocks/tilefish", text).folder)
    replaced = mcbe.load(stocks.imported(shared, "tilefish").folder).replace(edits)
    assert ours.settings["fleets"] == replaced.settings["fleets"]
    assert all(table.equals(replaced.tables[name]) for name, table in ours.tables.items())
    assert ours.tables["at_age.csv"]["m"].tolist() == [0.1] * 20


def test_a_missing_source_is_bad_input(tmp_path, capsys):
    code, _, err = run(capsys, tmp_path / "nothing", "-o", tmp_path / "out")
    assert code == 2 and "no such file or folder" in err


@pytest.mark.parametrize("stock", stocks.STOCKS)
def test_the_example_draws_load_once_uncommented(shared, stock):
    texts = files(load(stocks.imported(shared, stock).folder))
    settings, _, draws = texts["assessment.toml"].partition("use your own.\n")
    texts["assessment.toml"] = settings + "\n" + re.sub(r"(?m)^# ?", "", draws)
    assert {"m", "t0"} <= from_files(texts).settings.ensemble.draws.keys()
