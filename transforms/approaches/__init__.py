"""The approaches to uncertainty. A new one is a module here, a line below and its name in the `approach` setting."""

from transforms.approaches import (
    budget,
    calibrated,
    control_chart,
    iso_19036,
    nordtest,
    proficiency_sd,
    pt_performance,
    recovery_corrected,
    reproducibility,
    validation,
)

APPROACHES = (
    nordtest.APPROACH,
    control_chart.APPROACH,
    reproducibility.APPROACH,
    proficiency_sd.APPROACH,
    pt_performance.APPROACH,
    recovery_corrected.APPROACH,
    budget.APPROACH,
    validation.APPROACH,
    calibrated.APPROACH,
    iso_19036.APPROACH,
)
