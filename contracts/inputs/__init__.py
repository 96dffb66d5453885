"""The kinds of input. A new kind is a module here, a line below and a migration."""

from contracts.inputs import (
    control_results,
    duplicate_pairs,
    level_uncertainties,
    pt_rounds,
    recovery_runs,
    reference_materials,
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
    )
}
