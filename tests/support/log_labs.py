"""Simulated log-normal labs, and how often their interval misses. `python -m tests.support.log_labs SEED LABS`"""

import math
import sys
from datetime import date, timedelta
from statistics import NormalDist, fmean

import numpy as np

from tests.support.frames import Figures

CVS = (0.3, 0.5, 0.75, 1.0)


def misses(rng, n_labs, approach="nordtest"):
    """By CV: the shares of later results whose true value lies under the interval, and over it.

    A chemistry lab has 40 control results, 8 PT results and a steady bias of its own. A counting lab has 10 pairs,
    and its later samples have a matrix SD of 0.1 in log10.
    """
    labs = {f"{cv} {n}": _lab(rng, math.sqrt(math.log1p(cv**2)), approach) for cv in CVS for n in range(n_labs)}
    figures = Figures({name: data for name, (data, _) in labs.items()}, 'basis = "log"')
    found = {cv: [] for cv in CVS}
    for name, (_, error) in labs.items():
        reach = math.log1p(figures.at(name, 100)["expanded_u"] / 100)
        found[float(name.split()[0])].append((1 - error.cdf(reach), error.cdf(-reach)))
    return {cv: tuple(map(fmean, zip(*own, strict=True))) for cv, own in found.items()}


def _lab(rng, sd, approach):
    """Its data, and the distribution of a later result's error in ln."""

    def measured(true, bias=0.0):
        return float(f"{true * rng.lognormal(bias, sd):.3g}")

    days = [{"measured_at": date(2029, 1, 1) + timedelta(days=7 * n)} for n in range(40)]
    if approach == "iso_19036":
        pairs = [
            day | {"value_1": measured(c), "value_2": measured(c), "unit": "cfu/g", "conditions": "intermediate"}
            for day, c in zip(days, 10 ** rng.uniform(2, 6, 10), strict=False)
        ]
        return {"duplicate_pairs": pairs}, NormalDist(0, math.hypot(sd, 0.1 * math.log(10)))
    bias = rng.normal(0, sd / 2)
    controls = [day | {"material": "QC", "value": measured(100, bias)} for day in days]
    rounds = [
        day
        | {"round": n, "value": measured(c, bias), "assigned_value": c * rng.lognormal(0, 0.05), "u_assigned": c / 20}
        for n, (day, c) in enumerate(zip(days[::5], 10 ** rng.uniform(1, 3, 8), strict=True))
    ]
    return {"control_results": controls, "pt_rounds": rounds}, NormalDist(bias, sd)


if __name__ == "__main__":
    for name in ("nordtest", "iso_19036"):
        for cv, shares in misses(np.random.default_rng(int(sys.argv[1])), int(sys.argv[2]), name).items():
            print(f"{name}, CV {cv:.0%}: true value under the interval {shares[0]:.1%}, over it {shares[1]:.1%}")
