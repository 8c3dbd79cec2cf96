"""The readers, on small files of our own."""

import contextlib
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mcbe
from mcbe._formats.bam.folder import read_files
from mcbe._formats.dat import Field, parse_dat
from mcbe._formats.par import parse_par
from mcbe._formats.rdat import parse_rdat
from mcbe._formats.text import Text
from mcbe._formats.tpl import UnreadableLayoutError, lay_out, parse_tpl

RDAT = """### Résumé of a run
structure(list(
info = structure(list(title = "a \\"b\\" # c"), .Names = c("title"))
, like = structure(c(1.5e+00, NA), .Names = c("lk.total", "w"))
, N.age = structure(c(1, 2, 3,
 4, 5, 6), .Dim = c(2,3), .Dimnames = list(c("2000", "2001"), c("0", "1", "2")))
, t.series = structure(list(year = c(2000, 2001), SSB = c(7, -nan)),
 .Names = c("year", "SSB"), row.names = c("2000", "2001"), class = "data.frame")
), .Names = c("info", "like", "N.age", "t.series"))
"""
DPUT = """list(info = list(title = "a \\"b\\" # c"), like = c(lk.total = 1.5, `w` = NA_real_),
    N.age = structure(1:6, dim = 2:3, dimnames = list(c("2000", "2001"), c("0", "1", "2"))),
    t.series = structure(list(year = 2000:2001, SSB = c(7L, -1.#IND)), class = "data.frame", row.names = c(NA, -2L)))
"""
PAR = """# Number of parameters = 3 Objective function value = 1.5  Maximum gradient component = 2e-05
# log_R0:
12.5
# devs:
 0.25 -0.25
"""
TPL = """// Modèle
DATA_SECTION
init_int first; init_int last
 LOCAL_CALCS
   count=last-first+1.;
 END_CALCS
// init_number retired;
/* init_vector also_retired(1,9); */
!!cout << "init_int not_this;" << endl;
init_vector catches(first, last); // by year
init_matrix ages(1,count,0,2*(count-1)-1);
init_number end_mark;
PARAMETER_SECTION
  init_number log_R0;
PROCEDURE_SECTION
  get_total();
FUNCTION get_total
  for (int i=1; i<=2; i++) {total+=i;}
"""
DAT = """# Données
2000 2001 # years
10.5\t11#no space
0.25 0.75
.5 5e-1
999
"""
FILES = {"a.rdat": RDAT, "a.par": PAR, "a.tpl": TPL, "a.dat": DAT}


def read(folder, changed=(), encoding="utf-8", newline="\n"):
    for name, text in (FILES | dict(changed)).items():
        if text is not None:
            (folder / name).write_text(text, encoding=encoding, newline=newline)
    return read_files(folder)


@pytest.mark.parametrize("text", [RDAT, DPUT], ids=["ADMB", "dput"])
def test_both_dialects_give_the_same_values(text):
    content = parse_rdat(Text("a.rdat", text))
    assert content["info"] == {"title": 'a \\"b\\" # c'}
    assert content["like"]["lk.total"] == 1.5 and math.isnan(content["like"]["w"])
    assert content["N.age"].loc["2001"].to_dict() == {"0": 2, "1": 4, "2": 6}
    np.testing.assert_array_equal(content["t.series"], [[2000, 7], [2001, np.nan]])


@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8", "\n"), ("latin-1", "\r\n"), ("utf-8-sig", "\r"), ("utf-16", "\r\n")]
)
def test_a_folder_is_read_in_any_encoding(tmp_path, encoding, newline):
    files = read(tmp_path, encoding=encoding, newline=newline)
    assert files.rdat["like"]["lk.total"] == files.par.objective == 1.5
    assert files.par.parameters["devs"].tolist() == [0.25, -0.25]
    assert files.dat.values.tolist() == [2000, 2001, 10.5, 11, 0.25, 0.75, 0.5, 0.5, 999]
    assert files.dat.text.content == DAT
    assert files.dat.fields == {
        "first": Field(0, ()),
        "last": Field(1, ()),
        "catches": Field(2, (2,)),
        "ages": Field(4, (2, 2)),
        "end_mark": Field(8, ()),
    }


DAMAGE = {
    "rdat cut short": ({"a.rdat": RDAT[: RDAT.index("5, 6")]}, "a.rdat, line 6: the file is cut short"),
    "rdat empty": ({"a.rdat": ""}, "a.rdat, line 1: the file is cut short"),
    "rdat garbled": ({"a.rdat": RDAT.replace("4, 5", "4, 5x")}, "a.rdat, line 6: expected ',' or"),
    "rdat lacks a cell": (
        {"a.rdat": RDAT.replace("4, 5", "5")},
        "a.rdat, line 5: .*5 values for a shape of 2 by 3",
    ),
    "rdat lacks a row": ({"a.rdat": RDAT.replace("7, -nan", "7")}, "a.rdat, line 7: .*its column"),
    "rdat calls R": ({"a.rdat": RDAT.replace("NA", 'file.create("x")')}, "a.rdat, line 4: .*'file.create'"),
    "rdat has a tail": ({"a.rdat": RDAT + "quit()"}, "a.rdat, line 10: expected the end"),
    "rdat too deep": ({"a.rdat": "list(" * 5000}, "a.rdat, line 1: lists are nested too deeply"),
    "rdat huge range": ({"a.rdat": "list(a = 1:1e12)"}, "a.rdat, line 1: expected the end of a range"),
    "rdat no list": ({"a.rdat": "c(1, 2)"}, "a.rdat, line 1: this is no named R list"),
    "par garbled": ({"a.par": PAR.replace("12.5", "12,5")}, "a.par, line 3: expected a number"),
    "par cut short": ({"a.par": PAR[: PAR.index(" 0.25")]}, "a.par, line 4: the file is cut short"),
    "par no header": ({"a.par": "12.5"}, "a.par, line 1"),
    "dat garbled": ({"a.dat": DAT.replace("0.75", "O.75")}, "a.dat, line 4: 'O.75' is not a number"),
    "dat overflows": ({"a.dat": DAT.replace("0.75", "1e999")}, "a.dat, line 4: '1e999' is not a number"),
    "dat cut short": ({"a.dat": DAT[: DAT.index(".5 5e")]}, r"a.dat, line 4: .*ages \(.*a.tpl, line 11\)"),
    "dat cut, no tpl": ({"a.dat": DAT[: DAT.index(".5 5e")], "a.tpl": None}, "a.dat, line 4: .*cut short"),
    "dat lacks a number": (
        {"a.dat": DAT.replace("2001", "")},
        "a.dat, line 3: last .* whole number, not 10.5",
    ),
    "dat has one more": ({"a.dat": DAT.replace("11#", "11 12#")}, "a.dat, line 6: .*has read all its data"),
    "dat huge size": ({"a.dat": DAT.replace("2001", "99999999")}, "a.dat, line 6: the file ends here"),
    "tpl cut in data": (
        {"a.tpl": TPL[: TPL.index("init_matrix")]},
        "a.tpl, line 10: .*without PARAMETER_SECTION",
    ),
    "tpl cut in code": (
        {"a.tpl": TPL[: TPL.index("FUNCTION")]},
        "a.tpl, line 16: .*without FUNCTION get_total",
    ),
    "tpl cut in a loop": ({"a.tpl": TPL[:-3]}, "a.tpl, line 18: .*without a closing }"),
    "tpl garbled": ({"a.tpl": TPL.replace("first, last)", "first, last")}, "a.tpl, line 10: cannot read"),
    "tpl unknown size": ({"a.tpl": TPL.replace("first, last)", "first, lost)")}, "a.tpl, line 10: .*'lost'"),
    "tpl calls code": (
        {"a.tpl": TPL.replace("first, last)", "first, exit(3))")},
        "a.tpl, line 10: cannot work",
    ),
    "tpl huge power": (
        {"a.tpl": TPL.replace("first, last)", "first, 9**9**9)")},
        "a.tpl, line 10: cannot work",
    ),
    "two rdats": ({"b.rdat": RDAT}, "exactly one .rdat, and this has a.rdat, b.rdat"),
    "no rdat": ({"a.rdat": None}, "exactly one .rdat, and this has none"),
}


@pytest.mark.parametrize(("changed", "message"), DAMAGE.values(), ids=DAMAGE)
def test_damage_is_named_by_file_and_line(tmp_path, changed, message):
    with pytest.raises(mcbe.InputError, match=message):
        read(tmp_path, changed)


def test_a_size_that_only_code_gives_leaves_the_dat_without_fields(tmp_path):
    files = read(tmp_path, {"a.tpl": TPL.replace("last-first+1.", "size_count(catches)")})
    assert files.dat.fields == {} and len(files.dat.values) == 9
    assert "a.tpl, line 11: cannot work out 'count'" in files.remarks[0]


PIECES = [
    *'(),="#:-\n\0²{',
    "c(",
    "list(",
    "structure(",
    "NULL",
    "1e999",
    ".Dim = ",
    "/*",
    "init_",
    "/0",
    "9" * 12,
    "",
]


@settings(max_examples=400)
@given(
    st.sampled_from(list(FILES)),
    st.lists(st.tuples(st.floats(0, 1), st.sampled_from(PIECES), st.integers(0, 9))),
)
def test_any_damage_is_read_or_refused_with_a_line(name, changes):
    texts = dict(FILES)
    for place, piece, cut in changes[:3]:
        at = int(place * len(texts[name]))
        texts[name] = texts[name][:at] + piece + texts[name][at + cut :]
    rdat, par, tpl, dat = (Text(file, text) for file, text in texts.items())
    try:
        assert isinstance(parse_rdat(rdat), dict) and parse_par(par).parameters
        with contextlib.suppress(UnreadableLayoutError):
            laid_out = lay_out(parse_tpl(tpl), parse_dat(dat))
            assert all(field.tokens.stop <= len(laid_out.values) for field in laid_out.fields.values())
    except mcbe.InputError as error:
        assert error.problems[0].place.startswith("line ")
