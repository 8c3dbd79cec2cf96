"""A template is untrusted text. What it may not do, or cannot, is refused by name at its line."""

from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mcbe_admb import limits
from mcbe_admb.data import TemplateData
from mcbe_admb.errors import TemplateError
from mcbe_admb.files import in_folder, in_memory
from mcbe_admb.recording import record
from tests.admb.support import TEMPLATES, evaluate, read, template

REFUSED = {
    "random effects": (
        template("f = x;", "random_effects_vector u(1,3)"),
        "line 4: random_effects_vector: random eff",
    ),
    "separable": (
        template("f = x;", rest="SEPARABLE_FUNCTION void g()"),
        "line 8: SEPARABLE_FUNCTION, a part of rand",
    ),
    "shell": (template('system("touch started");'), "line 7: system is refused"),
    "random numbers": (template("f = x + randn(3);"), "line 7: randn, which draws random numbers"),
    "keyboard": (template("cin >> x;"), "line 7: reading from the keyboard"),
    "unknown function": (template("f = eigenvalues(x);"), "line 7: eigenvalues is not declared"),
    "goto": (template("goto end;"), "line 7: a goto statement"),
    "syntax": (template("f = x;\n  f = (x + ;"), "line 8: this is not valid C\\+\\+"),
    "outside an array": (
        template("f = v(4);", "vector v(1,3)"),
        "line 7: index 4 is outside v, which runs from 1 to 3",
    ),
    "outside a row": (template("m(1)(0,2) = x;", "matrix m(1,2,1,2)"), "line 7: index 0 is outside m"),
    "unlike bounds": (
        template("f = v * w;", "vector v(1,3); vector w(2,4)"),
        "line 7: the vector v runs from 1 to 3",
    ),
    "exit": (template("f = x;", data="!! exit(1);"), "line 2: the template stops itself"),
    "never reset": (
        template("total += x; f = total;", "number total"),
        "changes at every evaluation, since total",
    ),
    "between phases": (
        template(
            "f = square(x - w) + y * y;",
            "init_number y(2); number w",
            rest="BETWEEN_PHASES_SECTION\n  w = x;",
        ),
        "using the estimates of one phase \\(x\\) to set up the next",
    ),
    "data above": (
        template("f = x;", data='!! ad_comm::change_datafile_name("../a.dat");'),
        "line 2: .* is outside",
    ),
    "data elsewhere": (template("f = x;", data='!! cifstream c("/a.dat");'), "line 2: .* is outside"),
    "include above": (template('#include "..\\a.cpp"'), "line 7: .* is outside"),
    "no data": (template("f = x;", data="init_int n"), 'line 2: there is no file "t.dat"'),
    "self include": (template('#include "t.tpl"'), "included files go past the limits"),
    "endless loop": (
        template("while (1) {}"),
        "line 7: this section runs more than the limit of 20,000 statements",
    ),
    "endless work": (
        template("for (;;) v = v + 1;", "vector v(1,10000)"),
        "line 7: .* limit of 1,000,000 elements",
    ),
    "recursion": (template("g();", rest="FUNCTION g\n  g();"), "line 9: g goes past the limit of 40 calls"),
    "huge array": (
        template("f = x;", "matrix m(1,100000,1,100000)"),
        "line 4: this array would pass the limit",
    ),
    "huge text": (
        template('adstring s = "a"; while (1) s = s + s;'),
        "line 7: this text would pass the limit",
    ),
    "huge number": (template("long n = 2; while (1) n *= n;"), "line 7: a whole number overflows"),
    "deep brackets": (template(f"f = {'(1+' * 3000}x{')' * 3000};"), "nested too deeply"),
    "macro bomb": (
        template(
            "f = A9;",
            rest="GLOBALS_SECTION\n#define A0 1\n"
            + "".join(f"#define A{i + 1} {f'A{i} ' * 9}\n" for i in range(9)),
        ),
        "line 7: the macro A. goes past the limits",
    ),
}


@pytest.fixture(autouse=True)
def low_limits(monkeypatch):
    monkeypatch.setattr(limits, "MAX_STATEMENTS", 20_000)
    monkeypatch.setattr(limits, "MAX_ELEMENTS", 1_000_000)


@pytest.mark.parametrize("name", REFUSED)
def test_it_is_refused_at_its_line(name):
    text, message = REFUSED[name]
    with pytest.raises(TemplateError, match=message):
        record(read(text), {})


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("2\n1.5", "t.dat: ends before v is read"),
        ("2 # n\n1.5 NA", 't.dat, line 2: "NA" stands where v needs a number'),
    ],
)
def test_faulty_data_are_refused_at_their_place(data, message):
    with pytest.raises(TemplateError, match=message):
        read(template("f = x;", data="init_int n; init_vector v(1,n)"), t_dat=data)


def test_it_writes_nothing_and_follows_no_link_out(tmp_path, monkeypatch):
    (folder := tmp_path / "run").mkdir()
    monkeypatch.chdir(folder)
    (folder / "t.tpl").write_text(
        template('ofstream out("out.txt"); out << x; f = n * x;', data="init_int n")
    )
    (folder / "T.DAT").write_text("3")
    assert evaluate(TemplateData("t.tpl", in_folder(folder)), 2)[0] == 6
    assert sorted(path.name for path in folder.iterdir()) == ["T.DAT", "t.tpl"]
    (folder / "T.DAT").rename(tmp_path / "outside.dat")
    try:
        (folder / "t.dat").symlink_to(tmp_path / "outside.dat")
    except OSError:
        pytest.skip("this system lets this user make no links")
    with pytest.raises(TemplateError, match="is a link out of the template's folder"):
        TemplateData("t.tpl", in_folder(folder))


def test_what_is_never_run_or_needed_is_not_refused():
    rest = 'FUNCTION unused\n  goto end;\nREPORT_SECTION\n  twice = 2 * x;\n  v(9) = randn(1);\n#include "absent.cxx"'
    data = read(
        template("f = x; if (mceval_phase()) f += randn(1);", "number twice; vector v(1,2)", rest=rest)
    )
    assert evaluate(data, 2, ["twice"])[2]["twice"] == 4


def test_a_value_from_the_last_evaluation_is_noticed():
    data = read(template("f = square(x - late); late = 2 * x;", "number late"))
    assert "uses late before setting it" in record(data, {}).warnings[0]
    assert evaluate(data, 3)[0] == 9
    assert not record(read(template("f = square(x - late); late = 2;", "number late")), {}).warnings


FILES = {path.name: path.read_text(encoding="utf-8") for path in TEMPLATES.iterdir()}


@settings(max_examples=60)
@given(st.sampled_from(["builtins.tpl", "statements.tpl", "declarations.tpl"]), st.integers(0, 2**32))
def test_a_damaged_template_runs_or_is_refused(name, seed):
    words, random = FILES[name].split(" "), Random(seed)
    for _ in range(random.randint(1, 3)):
        words[random.randrange(len(words))] = random.choice(words)
    try:
        recording = record(TemplateData(name, in_memory(FILES | {name: " ".join(words)})), {})
    except TemplateError as error:
        assert error.place
    else:
        assert len(recording.objectives[1].outputs) == 1 + len(recording.parameters.names)
