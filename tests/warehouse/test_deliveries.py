"""The delivery rules, night after night."""

import hashlib

import duckdb

from tests.support.labs import controls

A, B, C = (f"control_results/{name}.csv" for name in "abc")


def test_the_same_bytes_change_nothing(bench):
    path = bench.put(A, controls([1, 2, "oops"]))
    delivered = path.read_bytes()
    assert bench.run().counts() == (3, 2, 0, 1)
    assert bench.run().counts() == (0, 0, 0, 0)
    bench.put(B, delivered)
    assert bench.run().counts() == (3, 0, 2, 1)
    assert (bench.values(), len(bench.rows("FROM rejected_rows"))) == ([1, 2], 1)
    assert path.read_bytes() == delivered == (bench.lab.archive / hashlib.sha256(delivered).hexdigest()).read_bytes()


def test_overlap_counts_once_but_replicates_all_count(bench):
    bench.put(A, controls([(5, 5), 6]))
    bench.run().put(B, controls([(5, 5, 5), 6, 7], "LEAD", "qc"))
    assert bench.run().counts() == (5, 2, 3, 0)
    assert bench.values() == [5, 5, 5, 6, 7]


def test_rows_outlive_their_file(bench):
    path = bench.put(A, controls([1, 2]))
    bench.run()
    path.unlink()
    assert bench.run().values() == [1, 2]


def test_a_result_id_replaces_within_its_series(bench):
    bench.put(A, controls([5], result_id="1") + controls([9], "Zinc", result_id="1"))
    bench.run().put(B, controls([6], start=3, result_id="1"))
    assert bench.run().values() == [9, 6]
    assert "1 of the rows from inbox/control_results/a.csv" in bench.message("rows_replaced")
    bench.put(C, controls([5], result_id="1"))
    assert bench.run().values() == [5, 9]


def test_a_file_that_only_repeats_itself_does_not_undo_a_correction(bench):
    first = controls([5], result_id="1")
    bench.put(A, first)
    bench.run().put(B, controls([6], result_id="1"))
    bench.run().put(C, first)
    bench.put(A, first + controls([7], start=1, result_id="2"))
    assert bench.run().values() == [6, 7]


def test_a_new_version_replaces_what_it_still_contains(bench):
    bench.put(A, controls([1, (2, 20), 3]))
    bench.run().put(A, controls([(2, 2.1), 3, 4], start=1))
    assert bench.run().counts() == (4, 2, 2, 0)
    assert bench.values() == [1, 2, 2.1, 3, 4]
    assert "rows_left_behind" not in bench.codes()
    with duckdb.connect(bench.lab.store, read_only=True) as store:
        history = (
            "SELECT value, row_number, run_id FROM control_results JOIN standing_changes c USING (row_id) "
            "WHERE c.standing = 'replaced'"
        )
        assert store.sql(history).fetchall() == [(20, 4, 2)]


def test_a_new_version_leaves_other_files_rows_at_that_time(bench):
    bench.put(A, controls([1]))
    bench.put(B, controls([2]))
    bench.run().put(A, controls([1.5]))
    assert bench.run().values() == [1.5, 2]


def test_a_mended_row_goes_even_if_another_file_brought_it_first(bench):
    bench.put(A, controls([10, 2]))
    bench.put(B, controls([10, 2, 3]))
    bench.run().put(B, controls([1, 2, 3]))
    bench.run().put(C, controls([10]))
    assert bench.run().values() == [1, 2, 3]


def test_going_back_to_an_earlier_version(bench):
    for value in (1, 2, 1):
        bench.put(A, controls([value]))
        assert bench.run().values() == [value]
        assert bench.counts() == (1, 1, 0, 0)


def test_excluding_a_row_afterwards(bench):
    bench.put(A, controls([1, 2]))
    bench.run().put(A, controls([1], excluded="") + controls([2], start=1, excluded="wrong standard"))
    assert bench.run().column("SELECT is_used FROM control_results ORDER BY value") == [True, False]


def test_a_mended_date_is_pointed_out(bench):
    bench.put(A, controls([1, 2]))
    bench.run().put(A, controls([1]) + controls([2], start=5))
    assert "its row 3" in bench.run().message("rows_left_behind")


def test_mending_a_wrong_first_unit_frees_the_other_rows(bench):
    rest = controls([2, 3], start=1, unit="mg/L")
    bench.put(A, controls([1], unit="mg/kg") + rest)
    assert bench.run().counts() == (3, 1, 0, 2)
    bench.put(A, controls([1], unit="mg/L") + rest)
    assert (bench.run().values(), bench.rows("FROM rejected_rows")) == ([1, 2, 3], [])


def test_the_later_of_two_certificates_is_used(bench):
    certificate = {"analyte": "Lead", "material": "QC", "expanded_uncertainty": 0.1}
    bench.put("reference_materials/z.csv", [{**certificate, "certified_value": 1}])
    bench.put("reference_materials/a.csv", [{**certificate, "certified_value": 2}])
    assert bench.run(control_results=controls([1.9, 2.1])).of("bias", "Lead")["mean_bias_pct"] == 0
    assert "conflicting_rows" in bench.codes()


def test_a_refused_file_is_read_once_a_setting_settles_it(bench):
    bench.put(A, "analyte,material,measured_at,value\nLead,QC,03/04/2024,1\n")
    assert bench.run().summary.exit_status == bench.run().summary.exit_status == 3
    for order, month in (("dmy", 4), ("mdy", 3)):
        assert bench.settings(f'defaults.date_order = "{order}"').run().summary.exit_status == 0
        assert bench.row("FROM control_results")["measured_at"].month == month
