"""The frames that pass between the steps of the statistics: what one row is, what makes it, and each column.

Each name here is `pl.DataFrame` with its description attached, so a signature says which frame it takes. Nothing is
checked when Incerta runs. tests/transforms/test_frame_types.py checks that a result or a field has exactly the
described columns, and that an argument has at least those.

While a log series is worked out, its concentrations and SDs are on the axis of `transforms.log_axis`.
"""

from transforms.frame_types.approaches import (
    ApproachFigures,
    Availability,
    Candidates,
    Curves,
    CurvesWithDoubts,
    ExtraTerms,
    RangeModelPoints,
    RangeModels,
    Recommendations,
    StatedUncertainty,
    TruenessTests,
)
from transforms.frame_types.bias import (
    Biases,
    CensoredDeviations,
    Deviations,
    DeviationsAtLevels,
    References,
    ZetaScores,
    ZScores,
)
from transforms.frame_types.charts import Alarms, ChartPoints, Charts, DrawnPoints, Lots, Signals
from transforms.frame_types.doubts import Doubts, LevelsToCheck
from transforms.frame_types.evidence import ControlResults, Labels, LabSeries
from transforms.frame_types.levels import Levels, LevelsWithBias, LevelsWithConstantSd, LevelsWithPrecision
from transforms.frame_types.precision import (
    Duplicates,
    Materials,
    MeanSquares,
    Pairs,
    Profiles,
    Repeatability,
    RunMeans,
)
from transforms.frame_types.studies import (
    BudgetInputs,
    BudgetProblems,
    BudgetResults,
    Homogeneity,
    Laboratories,
    MethodPrecision,
    SamplingEstimates,
    SamplingTerms,
    Trials,
    TypedSampling,
    UnfittedDesigns,
    VarianceComponents,
    VarianceTests,
)
from transforms.frame_types.tables import Tables

__all__ = [
    "Alarms", "ApproachFigures", "Availability", "Biases", "BudgetInputs", "BudgetProblems", "BudgetResults",
    "Candidates", "CensoredDeviations", "ChartPoints", "Charts", "ControlResults", "Curves", "CurvesWithDoubts",
    "Deviations", "DeviationsAtLevels", "Doubts", "DrawnPoints", "Duplicates", "ExtraTerms", "Homogeneity", "LabSeries",
    "Labels", "Laboratories", "Levels", "LevelsToCheck", "LevelsWithBias", "LevelsWithConstantSd",
    "LevelsWithPrecision", "Lots", "Materials", "MeanSquares", "MethodPrecision", "Pairs", "Profiles",
    "RangeModelPoints", "RangeModels", "Recommendations", "References", "Repeatability", "RunMeans",
    "SamplingEstimates", "SamplingTerms", "Signals", "StatedUncertainty", "Tables", "Trials", "TruenessTests",
    "TypedSampling", "UnfittedDesigns", "VarianceComponents", "VarianceTests", "ZScores", "ZetaScores",
]  # fmt: skip
