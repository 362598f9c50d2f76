"""What the readers find reaches the run and the terminal, and nothing else does."""

import subprocess
import sys

import pytest

import nordemand
from nordemand.runs import engine


def consumer(tmp_path, text):
    (tmp_path / "t.csv").write_text(text, "utf-8")
    return {"model": "consumer", "years": [2004, 2005], "series": [tmp_path / "t.csv"]}


def test_a_readers_warning_is_among_the_runs(tmp_path):
    run = consumer(tmp_path, "year;PC12;PC13\n2004;1;..\n2005;1,5;..\n")
    for warnings in (
        nordemand.run(run).warnings,
        engine.check(run),
        nordemand.solve(nordemand.build(run)).warnings,
    ):
        assert sum("PC13 has no values" in warning for warning in warnings) == 1


def test_the_reader_knows_the_runs_years_and_variables(tmp_path):
    result = nordemand.run(consumer(tmp_path, "year;PC12\n1995 old;3\n1995 new;2\n2004;1\n2005;1,5\n"))
    assert (result["PC12"].tolist(), result.warnings) == ([1, 1.5], [])
    with pytest.raises(nordemand.InputError, match="column VCC: 'high' is not a number"):
        engine.check(consumer(tmp_path, "year;PC12;VCC\n2004;1;high\n2005;1;high\n"))


@pytest.mark.parametrize(
    ("text", "warned"),
    [
        (
            '"","node","parent","sigma","omega"\n"1","top",NA,0.7,NA\n"2","a","top",NA,0.25\n"3","b","top",NA,0.75',
            False,
        ),
        (
            '"node" "parent" "sigma" "omega" "rationed"\n'
            '"1" "top" NA 0.7 NA NA\n"2" "a" "top" NA 0.25 FALSE\n"3" "b" "top" NA 0.75 NA',
            False,
        ),
        ("node;parent;sigma;omega;source;checked by\ntop;;0,7;;;x\na;top;;0,25;survey;\nb;top;;0,75;;", True),
    ],
)
def test_trees(tmp_path, text, warned):
    (tmp_path / "tree.csv").write_text(text)
    run = {
        "model": "consumer",
        "years": [2020, 2020],
        "options": {"tree": tmp_path / "tree.csv"},
        "set": {"VCtop": 80},
    }
    result = nordemand.run(run)
    assert result["Ca"][2020] == pytest.approx(20)
    assert ["not read: column source, checked by" in warning for warning in result.warnings] == [
        True
    ] * warned


# The command, with something done as one of its modules is about to load.
AT_IMPORT = """
import signal, sys, warnings

class Doomed:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)

def disguised():
    try:
        signal.raise_signal(signal.SIGINT)
    except KeyboardInterrupt:
        raise ImportError("initialisation failed") from None

class Finder:
    def find_spec(name, path, target=None):
        if name == {module!r}:
            {action}

signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, Finder)
sys.argv[1:] = {arguments!r}
from nordemand.cli import main
main()
"""


def command(module, action, *arguments):
    code = AT_IMPORT.format(module=module, action=action, arguments=list(arguments))
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)


@pytest.mark.parametrize(
    ("module", "action"),
    [
        ("nordemand.data.errors", "signal.raise_signal(signal.SIGINT)"),
        ("typer", "Doomed()"),
        ("pyomo", "signal.raise_signal(signal.SIGINT)"),
        ("pydantic", "disguised()"),
    ],
)
def test_ctrl_c_at_start_up_prints_nothing(module, action):
    done = command(module, action, "check", "consumer/path1")
    assert (done.returncode, done.stdout, done.stderr.strip()) == (130, "", "")


def test_a_librarys_warning_does_not_reach_the_terminal():
    done = command("typer", "warnings.warn('outdated', FutureWarning)", "list")
    assert (done.returncode, done.stderr) == (0, "")


def test_a_run_file_copied_with_its_markdown_fence(tmp_path):
    (tmp_path / "run.toml").write_text('```toml\nmodel = "consumer"\nyears = [2004, 2005]\n```\n')
    assert "2004-2005" in engine.check(tmp_path / "run.toml")[0]
