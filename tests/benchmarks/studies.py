"""What studies, budgets and the other approaches cost a lab that has only the four ordinary kinds of QC data.

Their share is smaller than the noise between two runs, so their calls are timed within one.
"""

import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from statistics import median

from tests.benchmarks.measuring import machine, markdown_table, measure

REPEATS = 5
LACKING = "Studies and budgets, in a lab of a million results that has none"
OWN = "The other approaches and trueness tests, from that lab's ordinary QC data"
PARTS = {
    LACKING: """method_precision interlab_results homogeneity_pairs pt_summaries interlab_precision homogeneity
        interlab_laboratories variance_components budgets budget_inputs reproducibility pt_performance budget
        _studies work_out review_approaches""",
    OWN: """approaches approach_availability recommendations trueness_tests pt_scores variance_tests control_chart
        proficiency_sd recovery_corrected references general_tests normalized_errors _failures _availability
        recommend""",
}
"""Names of kinds, tables, approaches and functions."""


def timed_run(lab, answer):
    """Writes each part's share of this process's time."""
    start, spent = time.perf_counter(), Counter()
    from flows.cli import main
    from transforms import estimation
    from transforms.bias import trueness
    from transforms.comparison import selection
    from transforms.qc_data import evidence
    from warehouse import computation, stock
    from warehouse.publication import tables

    def watch(owner, name, about):
        function = getattr(owner, name)

        def timed(*arguments):
            began = time.perf_counter()
            result = function(*arguments)
            spent[about(*arguments)] += time.perf_counter() - began
            return result

        vars(owner)[name] = timed

    for owner, names in (
        (estimation, "_studies work_out variance_components variance_tests pt_scores"),
        (computation, "review_approaches"),
        (trueness, "references general_tests normalized_errors"),
        (selection, "_failures _availability recommend"),
    ):
        for name in names.split():
            watch(owner, name, lambda *_, name=name: name)
    for approach in selection.APPROACHES:
        watch(approach, "estimate", lambda _, name=approach.name: name)
    watch(stock, "current_rows", lambda _, kind, *__: kind.name)
    watch(stock, "in_series_unit", lambda kind, *_: kind.name)
    watch(evidence, "_admit", lambda kind, *_: kind.name)
    watch(tables, "add_table", lambda _, table, __: table.name)
    watch(tables, "add_input_table", lambda _, __, kind: kind)
    watch(tables, "write_table_files", lambda _, name, *__: name)
    assert main(["run", "--no-prefect", "--lab", lab]) == 0
    whole = time.perf_counter() - start
    Path(answer).write_text(" ".join(str(sum(map(spent.get, names.split())) / whole) for names in PARTS.values()))


def shares():
    with tempfile.TemporaryDirectory() as folder:
        lab, answer = Path(folder, "lab"), Path(folder, "shares")
        measure(sys.executable, "-m", "flows", "simulate", lab, "--series", 1000, "--days", 167)
        measure(sys.executable, "-m", "tests.benchmarks.studies", lab, answer)
        return [float(share) for share in answer.read_text().split()]


if __name__ == "__main__" and sys.argv[1:]:
    timed_run(*sys.argv[1:])
elif __name__ == "__main__":
    by_part = zip(PARTS, zip(*(shares() for _ in range(REPEATS)), strict=True), strict=True)
    rows = [{"Work": part, "Share of a first run": f"{100 * median(found):.1f} %"} for part, found in by_part]
    print(f"{machine()}\n\n{markdown_table(rows)}")
