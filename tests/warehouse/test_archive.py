"""Every delivered file comes back byte for byte, or not at all; and a file that is still being written waits."""

import hashlib
import os
import random
import re
import shutil
import subprocess

import pytest

from contracts.errors import Refusal
from tests.support.labs import ROOT, as_csv, controls
from transforms.review.deliveries import review_files
from warehouse.lab import Lab
from warehouse.sources.endings import ends_in_mid_row
from warehouse.store import archive

DAY_FIRST = 'defaults.date_order = "dmy"'


def versions(lab, n):
    """Random bytes, which nothing but an earlier version can shorten. Each version gains 100 in the middle."""
    dice, delivered = random.Random(1), {}
    data = dice.randbytes(100_000)
    for number in range(n):
        data = data[:50_000] + dice.randbytes(100) + data[50_000:]
        base = archive.Bases((f"qc_{at:04}.csv", sha256) for at, sha256 in enumerate(delivered))
        delivered[archive.keep(lab, [data], base.of(f"qc_{number:04}.csv"))] = data
    return delivered


def test_versions_are_small_and_come_back(tmp_path):
    lab = Lab(tmp_path)
    delivered = versions(lab, 40)
    for sha256, data in delivered.items():
        assert (hashlib.sha256(data).hexdigest(), archive.read(lab, sha256)) == (sha256, data)
    assert archive.path_of(lab, sha256).read_bytes() == data
    assert sorted(path.stat().st_size > 4_000 for path in lab.archive.iterdir()) == [False] * 39 + [True]


def test_chains_stay_short_for_ten_years():
    bases, depth = archive.Bases([]), {None: -1}
    for number in range(3650):
        depth[str(number)] = depth[bases.of("qc.csv")] + 1
        bases.versions[0, "qc.csv"].append(str(number))
    assert max(depth.values()) == 11


def test_the_zstd_program_alone_gets_a_version_back(tmp_path):
    if not shutil.which("zstd"):
        pytest.skip("the zstd program is not installed")
    lab = Lab(tmp_path)
    *_, (sha256, data) = versions(lab, 8).items()
    (recipe,) = re.findall(r"(?s)```sh\n(.*?)```", (ROOT / "docs/it/archive.md").read_text("utf-8"))
    subprocess.run(["sh", "-c", recipe + 'restore "$1" "$2"', "sh", sha256, tmp_path], cwd=lab.archive, check=True)
    assert (tmp_path / sha256).read_bytes() == data


@pytest.mark.parametrize("version", [0, 2, 3])
@pytest.mark.parametrize("harm", ["removed", "cut", "lengthened", 0, 20, 72, 79, -10])
def test_a_harmed_copy_is_refused_until_the_bytes_come_again(tmp_path, version, harm):
    lab = Lab(tmp_path)
    delivered = list(versions(lab, 4).items())
    (path,) = lab.archive.glob(f"{delivered[version][0]}*")
    data = bytearray(path.read_bytes())
    if isinstance(harm, int):
        data[harm] ^= 0x80
    path.write_bytes({"cut": data[:-3], "lengthened": data + b"\n"}.get(harm, data))
    if harm == "removed":
        path.unlink()
    with pytest.raises(Refusal, match="Restore the archive"):
        archive.read(lab, delivered[3][0])
    archive.keep(lab, [delivered[version][1]], delivered[3][0])
    assert archive.read(lab, delivered[3][0]) == delivered[3][1]


def test_a_later_version_of_an_export_is_compressed(depot):
    rows = controls(range(4000))
    depot.deliver("a", rows[:-1]).deliver("a", rows)
    assert [path.stat().st_size < 500 for path in depot.lab.archive.glob("*.zst")] == [True]
    assert len(depot.current()) == 4000


def test_an_edited_copy_is_not_used_and_withdraws_nothing(depot):
    path = depot.put("control_results/a.csv", controls([1, 2]))
    (copy,) = depot.night().lab.archive.iterdir()
    delivered = copy.read_bytes()
    path.unlink()
    copy.write_bytes(delivered.replace(b",2\n", b",9\n"))
    for _ in range(2):
        assert depot.settings(DAY_FIRST).night().current() == [1, 2]
        assert "is altered or damaged" in depot.receipt.refused["inbox/control_results/a.csv"]
    path.write_bytes(delivered)
    assert (depot.night().current("value, reading_id"), depot.receipt.refused) == ([(1, 2), (2, 2)], {})


def test_a_lost_copy_is_made_good_from_the_inbox_or_reported(depot):
    depot.deliver("a", controls([1])).deliver("a", controls([1, 2])).deliver("b", controls([3], "Zinc"))
    shutil.rmtree(depot.lab.archive)
    assert (depot.night().current(), len(archive.checksums(depot.lab))) == ([1, 2, 3], 2)
    (found,) = (frame for frame in review_files({}, [], depot.receipt.lost) if frame.height)
    assert "files: 1 (first: inbox/control_results/a.csv)" in found["message"].item()
    for path in depot.lab.archive.iterdir():
        path.write_bytes(b"")
    assert depot.settings(DAY_FIRST).night().current() == [1, 2, 3]
    assert list(depot.receipt.refused) == ["inbox/control_results/a.csv"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("last", ["value", "unit", "measured_at"])
def test_every_cut_in_the_last_row_is_seen(tmp_path, encoding, last):
    rows = controls([10.2, 9.7, 10.1, 10.4], unit="mg/L") + controls([0.5, 1, 2], "Tin", unit="mg/L")
    rows = [{name: row[name] for name in sorted(row, key=last.__eq__)} for row in (*rows, rows[0] | {"value": 10.3})]
    text, path = as_csv(rows), tmp_path / "qc.csv"

    def is_cut(end):
        path.write_text(text[:end], encoding)
        return ends_in_mid_row(path)

    start = text.rindex("\n", 0, -1) + 1
    assert [text[start:end] for end in range(start + 1, len(text) + 1) if not is_cut(end)] == [
        text[start:-1],
        text[start:],
    ]


def test_a_whole_last_number_may_be_shorter_than_the_others(tmp_path):
    path = tmp_path / "qc.csv"
    path.write_text(as_csv(controls([10.2, 10.1, 10.4, 9.9])).rstrip())
    assert not ends_in_mid_row(path)


def test_a_fresh_file_that_ends_in_mid_row_waits(depot):
    path = depot.put("control_results/a.csv", as_csv(controls([10.2, 9.7, 10.1]))[:-4])
    os.utime(path)
    assert (depot.night().current(), depot.receipt.changing) == ([], ["inbox/control_results/a.csv"])
    with path.open("a") as file:
        file.write("0.1")
    assert (depot.night().current(), depot.receipt.changing) == ([9.7, 10.1, 10.2], [])
