"""A bad row is rejected alone; an unreadable file is refused whole."""

import pytest

from tests.support.labs import controls, day

HEADER = "analyte,material,measured_at,value\n"
BAD_ROWS = [
    ("Lead,QC,2024-01-02,abc", "value", "is not a number"),
    ("Lead,QC,2024-01-02,inf", "value", "is not a number"),
    ("Lead,QC,2024-01-02,1e999", "value", "finite"),
    ("Lead,QC,2024-01-02,NaN", "value", "required"),
    ("Lead,QC,2024-01-02,", "value", "required"),
    ("Lead,QC,2024-01-02", "value", "required"),
    ("Lead,QC,2024-02-30,1", "measured_at", "is not a date"),
    ("Lead,QC,,1", "measured_at", "required"),
    (" ,QC,2024-01-02,1", "analyte", "required"),
    ("Lead,QC,2024-01-02,5,3", None, "5 fields"),
]
BAD_FILES = {
    "control_results/empty.csv": (b"", "empty"),
    "control_results/binary.csv": (bytes(range(256)) * 4, "Save it as UTF-8"),
    "control_results/columns.csv": (b"analyte,value\nLead,1\n", "Missing: measured_at; material"),
    "control_results/twice.csv": (
        b"analyte,material,measured_at,value,value\nLead,QC,2024-01-01,1,2\n",
        "could each be",
    ),
    "control_results/quote.csv": (HEADER.encode() + b'Lead,"QC,2024-01-01,1\nLead,QC,2024-01-02,1\n', "line 2"),
    "control_results/mixed.csv": (
        HEADER.encode() + "é,QC,2024-01-01,1\n".encode() + b"\xe9,QC,2024-01-01,1\n",
        "line 3",
    ),
    "notes/plan.csv": (b"a,b\n1,2\n", "[[sources]]"),
}


@pytest.fixture(scope="module")
def lab(module_bench):
    lines = ["Lead,QC,2024-01-01,1", "", *(line for line, _, _ in BAD_ROWS), "Lead,QC,2024-01-03,2"]
    module_bench.put("control_results/rows.csv", HEADER + "\n".join(lines))
    for name, (content, _) in BAD_FILES.items():
        module_bench.put(name, content)
    module_bench.put("control_results/~$rows.xlsx", b"lock")
    module_bench.put("control_results/.hidden.csv", b"hidden")
    (module_bench.lab.inbox / "control_results" / "link.csv").symlink_to("nowhere")
    base = {"analyte": "Lead", "measured_at": day(0)}
    pt = {**base, "round": 1, "value": 1, "assigned_value": 1}
    return module_bench.run(
        recovery_runs=[{**base, "value": 5}, {**base, "value": 5, "added": 0}, {**base, "recovery_pct": "x"}],
        duplicate_pairs=[{**base, "value_1": 1, "value_2": "x", "conditions": "sometimes"}],
        pt_rounds=[
            {**pt, "participants": 2.5},
            {**pt, "robust": "maybe"},
            {**pt, "assigned_value": "<1"},
            {**pt, "u_assigned": -1},
        ],
    )


@pytest.mark.parametrize("number", range(len(BAD_ROWS)))
def test_bad_row(lab, number):
    _, column, reason = BAD_ROWS[number]
    row = lab.row("FROM rejected_rows WHERE file = 'inbox/control_results/rows.csv' AND row_number = ?", number + 4)
    assert row["column_name"] == column
    assert reason in row["reason"]


@pytest.mark.parametrize(
    ("kind", "columns"),
    [
        ("recovery_runs", ["added", "added", "recovery_pct"]),
        ("duplicate_pairs", ["conditions", "value_2"]),
        ("pt_rounds", ["participants", "robust", "assigned_value", "u_assigned"]),
    ],
)
def test_contracts_of_other_kinds(lab, kind, columns):
    assert lab.column("SELECT column_name FROM rejected_rows WHERE kind = ?", kind) == columns


@pytest.mark.parametrize("name", BAD_FILES)
def test_bad_file(lab, name):
    message = lab.row("FROM findings WHERE code = 'file_refused' AND subject = ?", f"inbox/{name}")["message"]
    assert BAD_FILES[name][1] in message.split("refused: ")[1]
    assert message in "\n".join(lab.summary.lines)


def test_the_rest_is_published_and_counted(lab):
    assert lab.values() == [1, 2]
    assert lab.counts() == (20, 2, 0, 18)
    assert lab.summary.exit_status == 3
    assert len(lab.rows("FROM findings WHERE code = 'file_refused'")) == len(BAD_FILES) + 1


def test_removing_a_refused_file_ends_the_refusal(bench):
    path = bench.put("control_results/bad.csv", "nothing")
    assert bench.run().summary.exit_status == 3
    path.unlink()
    assert bench.run().summary.exit_status == 0


def test_a_mistyped_optional_header_is_pointed_out(bench):
    assert '"exclued" was ignored' in bench.run(control_results=controls([1], exclued="spilt")).message(
        "ignored_column"
    )
