import pytest

from flows.cli import main
from tests.support.labs import QC, Bench, controls, pt_rounds
from tests.support.records import copy_of

SETTINGS = """# the LIMS password is hunter2
[publish]
report = false  # hunter2
workbook = false
"""


@pytest.fixture(scope="session")
def past(tmp_path_factory):
    """Five runs: the first, which is backed up; a correction; a retraction with a new setting; and a backfill's two."""
    lab = Bench(tmp_path_factory.mktemp("past") / "lab").settings(SETTINGS)
    lab.budget("broken", 'model = "x # hunter2')
    lab.put("control_results/wrong.csv", controls([1, 2], "Tin"))
    lab.run(control_results=controls([*QC, "abc"]), pt_rounds=pt_rounds([(10.2, 10)] * 6))
    assert main(["store", "backup", str(lab.root.parent / "backup"), "--lab", str(lab.root)]) == 0
    lab.run(control_results=controls([11, *QC[1:], "abc"]))
    lab.settings(SETTINGS + "[defaults]\ncoverage_factor = 3\n")
    assert main(["retract", "wrong.csv", "--reason", "Tin's; not ours", "--lab", str(lab.root)]) == 0
    assert main(["backfill", "--lab", str(lab.root)]) == 0
    return lab


@pytest.fixture
def lab(past, tmp_path):
    """A copy, in a folder whose name would go wrong in SQL or as a pattern."""
    return copy_of(past, tmp_path / "O'Neil [1]")


@pytest.fixture
def backup(past, tmp_path):
    """A copy of the backup of run 1."""
    return copy_of(Bench(past.root.parent / "backup"), tmp_path / "backup").lab
