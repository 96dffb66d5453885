"""The approaches side by side, and the tests that they depend on."""
