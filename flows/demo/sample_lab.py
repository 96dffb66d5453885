"""The sample lab: one simulated water laboratory, with an approval behind it and newer results to look at."""

from datetime import date, timedelta
from shutil import rmtree

import polars as pl

from flows.demo import deliver, has_readme
from flows.demo.sample_data import RECENT, certificates, lims_export, qc_results
from flows.pipeline import run_pipeline
from warehouse.decisions.approving import Terms, approve
from warehouse.decisions.desk import Signature, open_desk
from warehouse.lab import Lab
from warehouse.new_lab import make_lab

_TITLE = "Incerta's simulated water laboratory"
_README = f"""{_TITLE}

All the data in this folder is SIMULATED. No real laboratory measured it.

The laboratory has two years of QC results for thirteen analytes. Its uncertainties were approved from the results
up to twelve weeks ago. The approvals are dated the day on which you made this folder, as Incerta back-dates no record.

What has happened in those twelve weeks:

  Zinc       began to read high, and failed the latest PT round. Its U is now wider than the approved one.
  Nitrate    has a new lot of its middle control. That is no fault, and raises no alarm.
  Atrazine   is a new method. It has too few results yet, and no approval.

Things to try in this folder (after `make demo`, write ../.venv/bin/incerta for incerta):

  Open published/report/index.html
  incerta app
  incerta explain zinc
  incerta lookup cadmium 4.8                      a result near its limit
  incerta import try-import.csv                   a LIMS export of a new analyte; then: incerta run
  incerta annotate samples.csv -o reported.csv    a file of results, each with its uncertainty
"""
_SETTINGS = """\
# The settings of a SIMULATED water laboratory.

[defaults]
u_added_pct = 0.4  # the standard uncertainty of a spike, where a file does not give it

[publish]
laboratory = "Simulated water lab"

[[series]]
analyte = "Cadmium"
upper_limit = 5
decision_rule = "guarded_acceptance"
quality_standard = 0.25
loq = 0.05
"""
_SAMPLES = """\
sample,analyte,value,unit
Simulated well 1,Lead,7.42,µg/L
Simulated well 1,Cadmium,0.84,µg/L
Simulated well 1,Nitrate,23.6,mg/L
Simulated well 2,Lead,20.195,µg/L
Simulated well 2,Cadmium,4.8,µg/L
Simulated well 2,Zinc,112,µg/L
Simulated well 3,Cadmium,<0.05,µg/L
Simulated well 3,Atrazine,0.083,µg/L
"""
_SIGNATURE = Signature("Yearly review of the simulated data", "Quality manager (demo)")


def is_sample_lab(lab: Lab) -> bool:
    return has_readme(lab, _TITLE)


def make_sample_lab(lab: Lab, today: date) -> None:
    """Everything but the last run, which publishes the recent results. If it fails, the folder is left empty."""
    lab.require_empty()
    lab.root.mkdir(parents=True, exist_ok=True)
    try:
        _fill(lab, today - timedelta(days=1))
    except BaseException:
        for path in lab.root.iterdir():
            rmtree(path, ignore_errors=True) if path.is_dir() else path.unlink()
        raise


def _fill(lab: Lab, last_day: date) -> None:
    lab.settings_file.write_text(_SETTINGS, encoding="utf-8")
    make_lab(lab)
    results, reviewed_to = qc_results(last_day), last_day - RECENT
    is_recent = pl.col("measured_at") > reviewed_to

    deliver(lab, "simulated_certificates", {"reference_materials": certificates()})
    deliver(lab, "simulated_earlier", {kind: rows.remove(is_recent) for kind, rows in results.items()})
    run_pipeline(lab, as_of=reviewed_to)
    with open_desk(lab, _SIGNATURE) as desk:
        approve(desk, None, Terms())
    deliver(lab, "simulated_recent", {kind: rows.filter(is_recent) for kind, rows in results.items()})

    lims_export(last_day).write_csv(lab.root / "try-import.csv")
    (lab.root / "samples.csv").write_text(_SAMPLES, encoding="utf-8-sig")
    (lab.root / "README.txt").write_text(_README, encoding="utf-8")
