"""Which delivered versions of other files a delivery is joined to."""

from bisect import bisect_left, bisect_right
from operator import itemgetter
from typing import Any

from contracts.settings import Settings
from transforms.descriptions.matching import partners_of

Delivery = dict[str, Any]


def partner_checksums(
    delivery: Delivery, versions: dict[str, list[Delivery]], settings: Settings
) -> dict[str, list[str]]:
    """For each file that this delivery is joined to, the checksums of the versions to look keys up in.

    They are the newest version when the delivery came, and any that came before the delivery's own next version. Two
    files that are overwritten with each export can arrive on different nights, so a later version only adds keys.
    """
    found, own = {}, versions[delivery["file"]]
    for name in partners_of(delivery["file"], settings, versions):
        successor = bisect_right(own, delivery["delivery_id"], key=itemgetter("delivery_id"))
        until = own[successor]["run_id"] if successor < len(own) else float("inf")
        start = bisect_right(versions[name], delivery["run_id"], key=itemgetter("run_id"))
        end = max(start, bisect_left(versions[name], until, key=itemgetter("run_id")))
        found[name] = [one["sha256"] for one in versions[name][max(start - 1, 0) : end] or versions[name][:1]]
    return found
