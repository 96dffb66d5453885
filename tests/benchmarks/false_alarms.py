"""How often a healthy simulated lab gets an urgent finding: `python -m tests.benchmarks.false_alarms`."""

from datetime import date

import polars as pl

from transforms.from_frames import estimate_frames
from transforms.monitoring.jumps import JUMP
from transforms.simulation import SCENARIOS, Laboratory

TODAY = date(2030, 1, 1)
N_SERIES, N_DAYS, SEEDS = 300, 365, (1, 2, 3)


def simulated(scenario, seed, n_series=N_SERIES, n_days=N_DAYS):
    """Each series has three controls a day, and a PT round every two months."""
    labels = pl.DataFrame({"analyte": [f"{n:03}" for n in range(n_series)], "lowest": 1.0})
    return Laboratory(labels, SCENARIOS[scenario], seed).deliver(TODAY, n_days)


def jumps_on_a_pt_night(data):
    """The series whose U jumps on the night of the newest PT round, which moves it most."""
    night, u = data["pt_rounds"]["measured_at"].max(), pl.col("expanded_u_pct")
    before, after = (
        estimate_frames(
            TODAY, **{kind: rows.filter(is_in) for kind, rows in data.items() if "measured_at" in rows.columns}
        )["uncertainty"].drop_nulls("material")
        for is_in in (pl.col("measured_at") < night, pl.col("measured_at") <= night)
    )
    both = after.join(before, on=["analyte", "material"])
    return both.remove((u / pl.col("expanded_u_pct_right")).is_between(1 / JUMP, JUMP))["analyte"].n_unique()


def main():
    print(f"Open findings in a lab of {N_SERIES} series, as the mean of {len(SEEDS)} labs; and plain 3 SD signals")
    for scenario in ("typical", "run_effects", "rounding", "correlated_days", "heavy_tails"):
        data = [simulated(scenario, seed) for seed in SEEDS]
        labs = [estimate_frames(TODAY, **one) for one in data]
        codes = pl.concat(lab["findings"]["code"] for lab in labs)
        counts = {code: (codes == code).sum() for code in ("control_out_of_limits", "failed_pt")}
        is_recent = (TODAY - pl.col("measured_at").dt.date()).dt.total_days() <= 14
        counts["3 SD"] = sum(lab["control_signals"].filter(is_recent, rule="action_limit").height for lab in labs)
        counts["jump_in_u"] = sum(map(jumps_on_a_pt_night, data))
        print(scenario, {name: round(count / len(SEEDS), 1) for name, count in counts.items()})


if __name__ == "__main__":
    main()
