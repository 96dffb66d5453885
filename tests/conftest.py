import pytest
from hypothesis import HealthCheck, settings

from flows.operation.environment import prepare_own_process

prepare_own_process()  # switches Prefect's usage statistics off, and tunes the libraries that are imported below

from flows.cli import main
from tests.support.labs import Bench
from tests.support.postgres import running_postgres
from tests.support.stores import opened

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path / "lab")


@pytest.fixture
def depot(tmp_path):
    with opened(tmp_path) as made:
        yield made


@pytest.fixture(scope="module")
def module_bench(tmp_path_factory):
    return Bench(tmp_path_factory.mktemp("lab"))


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The lab of worked examples and planted troubles, after its first run. Tests only read it."""
    root = tmp_path_factory.mktemp("demo")
    assert main(["demo", str(root), "--examples", "--no-prefect"]) == 0
    return Bench(root)


@pytest.fixture(scope="session")
def sample_lab(tmp_path_factory):
    """The simulated water laboratory, as `incerta demo` leaves it. Tests only read it."""
    root = tmp_path_factory.mktemp("sample-lab")
    assert main(["demo", str(root), "--no-prefect"]) == 0
    return Bench(root)


@pytest.fixture
def cli(capsys):
    """Call the command line in this process: its exit status, standard output and standard error."""

    def call(*arguments):
        capsys.readouterr()
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return call


@pytest.fixture(scope="session")
def postgres():
    with running_postgres() as server:
        yield server
