"""Whatever is delivered, corrected and retracted, the records verify, and a rebuild gives the same store."""

import random

import pytest

from tests.support.labs import controls
from tests.support.records import contents, stored, take_in_only
from warehouse.store.opening import existing_store
from warehouse.store.retraction import retract


@pytest.mark.parametrize("seed", range(1))
def test_random_histories(cli, bench, seed):
    dice, values = random.Random(seed), [1, 2, 3]
    for night in range(8):
        values.append(dice.randrange(9))
        values[dice.randrange(len(values))] += dice.choice([0, 1])
        bench.put(f"control_results/{dice.choice('ab')}.csv", controls(values, dice.choice(["Lead", "Lead", "Pb"])))
        bench.settings(dice.choice(["", "", 'aliases.analyte.Pb = "Lead"']))
        if night % 2:
            file, undo = dice.choice(stored(bench.lab, "SELECT file, is_retracted FROM deliveries ORDER BY ALL"))
            with existing_store(bench.lab) as store:
                retract(bench.lab, store, file, all_versions=dice.random() < 0.5, undo=undo)
        take_in_only(bench.lab)
    before = contents(bench.lab)
    assert cli("store", "verify", "--lab", bench.root)[0] == 0
    bench.lab.store.unlink()
    status, out, _ = cli("store", "rebuild", "--lab", bench.root)
    assert (status, "Sealed again" in out, contents(bench.lab)) == (0, False, before)
