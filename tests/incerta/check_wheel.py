"""The built wheel, beside the real packages and the kinds of project that use its folders' names.

This needs the package index, so the suite does not collect it: `make check-install` runs it.
"""

import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import pytest

from tests.incerta.test_names import CLASH, CLASHES, FOLDERS, ORDERS, PROJECTS, USE, program
from tests.support.labs import QC, ROOT, Bench, controls
from tests.support.programs import call, write

RELEASED = "616d79d"
THEIRS = ("jupysql", "python-sql")
OURS = "import sql; assert 'CREATE TABLE' in sql.script(sql.scripts('migrations')[0])"


def pip(*arguments):
    subprocess.run([sys.executable, "-m", "pip", "--quiet", *map(str, arguments)], check=True)


@pytest.fixture(scope="module")
def wheels(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheels")
    subprocess.run(["git", "archive", "--output", folder / "released.zip", RELEASED], cwd=ROOT, check=True)
    zipfile.ZipFile(folder / "released.zip").extractall(folder / "source")
    for name, source in {"incerta": ROOT, "released": folder / "source", **{name: name for name in THEIRS}}.items():
        pip("wheel", "--no-deps", "--wheel-dir", folder / name, source)
    return {wheel.parent.name: wheel for wheel in folder.glob("*/*.whl")}


class Environment:
    """A virtual environment that borrows this one's libraries, except while pip is at work in it."""

    def __init__(self, root):
        subprocess.run([sys.executable, "-m", "venv", "--without-pip", root], check=True)
        self.root, self.python, self.command = root, root / "bin" / "python", root / "bin" / "incerta"
        (self.packages,) = root.glob("lib/*/site-packages")

    def pip(self, *arguments):
        borrowed = self.packages / "borrowed.pth"
        borrowed.unlink(missing_ok=True)
        pip("--python", self.python, *arguments)
        borrowed.write_text(sysconfig.get_path("purelib"))

    def install(self, *what):
        self.pip("install", "--no-deps", "--no-compile", *what)
        return self

    def run(self, code, folder=None):
        return call(folder or self.root, self.python, "-c", code).stdout

    def holds(self, wheel):
        """Whether each of that wheel's modules is there, unchanged, and Python takes its `sql`."""
        with zipfile.ZipFile(wheel) as files:
            names = [name for name in files.namelist() if name.endswith(".py")]
            is_whole = all((self.packages / name).read_bytes() == files.read(name) for name in names)
        found = self.run("from importlib.util import find_spec; print(find_spec('sql').origin)")
        return is_whole and Path(found.strip()) == self.packages / "sql" / "__init__.py"


@pytest.fixture(scope="module")
def installed(wheels, tmp_path_factory):
    return Environment(tmp_path_factory.mktemp("env")).install(wheels["incerta"])


def test_the_wheel_claims_none_of_the_five_names(wheels):
    names = set(zipfile.ZipFile(wheels["incerta"]).namelist())
    assert not names & {f"{folder}/__init__.py" for folder in FOLDERS}
    assert [name for name in names if name.startswith("sql")] == ["sql.py"]
    scripts = {f"incerta/{path.relative_to(ROOT).as_posix()}" for path in (ROOT / "sql").rglob("*.sql")}
    assert {"incerta/py.typed", *scripts} < names


@pytest.mark.parametrize("other", THEIRS)
@pytest.mark.parametrize("is_ours_first", [True, False])
def test_another_package_called_sql(wheels, tmp_path, other, is_ours_first):
    env = Environment(tmp_path / "env")
    first, second = ("incerta", other) if is_ours_first else (other, "incerta")
    env.install(wheels[first]).install(wheels[second]).run(USE)
    assert env.holds(wheels[other])
    env.pip("uninstall", "--yes", first)
    if is_ours_first:
        assert env.holds(wheels[other])
    else:
        env.run(f"{OURS}{USE}")


def test_an_upgrade_from_the_release(wheels, tmp_path):
    """The release has overwritten python-sql's first file, and takes it along when it goes."""
    env, bench = Environment(tmp_path / "env"), Bench(tmp_path / "lab")
    bench.put("control_results", controls(QC))
    env.install(wheels["python-sql"]).install(wheels["released"])
    call(tmp_path, env.command, "run", "--no-prefect", "--lab", bench.root)
    env.install(wheels["incerta"]).run(f"{OURS}{USE}")
    assert not list(env.packages.glob("flows/__init__.py"))
    env.install("--force-reinstall", wheels["python-sql"]).run("import sql; assert sql.Table('t').select()")
    assert "Run 2" in call(tmp_path, env.command, "run", "--no-prefect", "--lab", bench.root).stdout


@pytest.mark.parametrize(("kind", "is_theirs_first"), ORDERS)
def test_a_project_with_the_same_names(installed, tmp_path, kind, is_theirs_first):
    installed.run(program(kind, is_theirs_first), write(tmp_path, PROJECTS[kind][0]))


def test_a_project_that_is_installed_behind_incerta(installed, tmp_path):
    """That is where an editable install puts it."""
    write(tmp_path, PROJECTS["packages"][0] | {"flows/__init__.py": "WHOSE = 'mine'"})
    installed.run(f"import sys; sys.path.append({str(tmp_path)!r}); from flows import WHOSE, mine{USE}")


@pytest.mark.parametrize("file", CLASHES)
def test_a_clash_is_named(installed, tmp_path, file):
    assert str(tmp_path / file) in installed.run(CLASH, write(tmp_path, {file: CLASHES[file]}))


EVERYTHING = """
import incerta, polars as pl
assert incerta.run("lab").run_id == 2
rows = pl.read_csv("lab/inbox/control_results/data.csv")
figure = incerta.estimate(control_results=rows, settings="lab/incerta.toml")
assert figure["uncertainty"]["expanded_u"][0] > 0 and incerta.lookup("lab", "Lead", 10)["expanded_u"] > 0
assert incerta.nightly_flow.name == "incerta"
"""


def test_everything_works_inside_such_a_project(installed, tmp_path):
    write(tmp_path, PROJECTS["packages"][0] | {"flows/nightly.py": "", "flows/cli.py": ""})
    Bench(tmp_path / "lab").settings('[defaults]\nbias_source = "none"').put("control_results", controls(QC))
    done = call(tmp_path, installed.command, "run", "--no-prefect", "--lab", "lab", PYTHONPATH=str(tmp_path))
    assert "Error" not in done.stderr, "a child process did not start"
    installed.run(program("packages", True, EVERYTHING), tmp_path)


def test_the_entry_point_of_released_deployments(installed):
    installed.run("from prefect.flows import load_flow_from_entrypoint as load; assert load('flows.nightly.nightly')")


TYPED = """
import incerta, polars as pl
reveal_type(incerta.estimate(control_results=pl.DataFrame())["uncertainty"])
reveal_type(incerta.lookup("lab", "Lead", 1)["expanded_u"])
reveal_type(incerta.run("lab").published)
reveal_type(incerta.nightly_flow("lab").run_id)
reveal_type(incerta.UsageError().message)
incerta.estimate(control_results=[1])  # type: ignore[arg-type]
incerta.estimat  # type: ignore[attr-defined]
"""


def test_a_users_mypy_sees_the_types(installed, tmp_path):
    write(tmp_path, {"theirs.py": TYPED})
    said = call(
        tmp_path, sys.executable, "-m", "mypy", "--strict", "--python-executable", installed.python, "theirs.py"
    )
    types = [line.split('"')[1].replace("builtins.", "") for line in said.stdout.splitlines() if "Revealed" in line]
    assert types == ["polars.dataframe.frame.DataFrame", "float | None", "pathlib.Path", "int", "str"]


def test_an_editable_install(wheels, tmp_path):
    env = Environment(tmp_path / "env").install("--editable", ROOT)
    env.run(program("folders", True, OURS + USE), write(tmp_path / "project", PROJECTS["folders"][0]))
    env.install(wheels["jupysql"]).run(USE)
    assert env.holds(wheels["jupysql"])
    assert call(tmp_path, env.command, "--version").stdout.startswith("incerta ")
