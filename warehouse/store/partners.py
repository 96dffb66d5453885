"""Which delivered versions of other files a delivery is joined to."""

from typing import Any

from contracts.settings import Settings
from transforms.descriptions.matching import partners_of

Delivery = dict[str, Any]


def partner_checksums(
    delivery: Delivery, versions: dict[str, list[Delivery]], settings: Settings
) -> dict[str, list[str]]:
    """For each partner: the version that stood when the delivery came, and those that came before its successor.

    Two files that are overwritten with each export can arrive on different nights. So a later version only adds keys.
    """
    found = {}
    for name in partners_of(delivery["file"], settings, versions):
        later = (one["run_id"] for one in versions[delivery["file"]] if one["delivery_id"] > delivery["delivery_id"])
        until = min(later, default=float("inf"))
        before = [one for one in versions[name] if one["run_id"] <= delivery["run_id"]]
        after = [one for one in versions[name] if delivery["run_id"] < one["run_id"] < until]
        found[name] = [one["sha256"] for one in (*before[-1:], *after) or versions[name][:1]]
    return found
