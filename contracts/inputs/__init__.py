"""The kinds of input. A new kind is a module here, a line below and a migration."""

from contracts.inputs import (
    control_results,
    duplicate_pairs,
    homogeneity_pairs,
    interlab_results,
    level_uncertainties,
    method_precision,
    pt_rounds,
    pt_summaries,
    recovery_runs,
    reference_materials,
    sampling_duplicates,
)
from contracts.inputs.kind import Kind

KINDS: dict[str, Kind] = {
    kind.name: kind
    for kind in (
        control_results.KIND,
        duplicate_pairs.KIND,
        recovery_runs.KIND,
        pt_rounds.KIND,
        reference_materials.KIND,
        level_uncertainties.KIND,
        method_precision.KIND,
        interlab_results.KIND,
        homogeneity_pairs.KIND,
        pt_summaries.KIND,
        sampling_duplicates.KIND,
    )
}
