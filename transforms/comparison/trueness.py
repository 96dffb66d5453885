"""Deprecated: this module is now `transforms.bias.trueness`."""

import sys

from transforms.bias.trueness import general_tests, normalized_errors, references, with_reference_uncertainty

__all__ = ["general_tests", "normalized_errors", "references", "with_reference_uncertainty"]

sys.modules[__name__] = sys.modules["transforms.bias.trueness"]
