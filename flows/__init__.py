"""The nightly flow, the command line and the demo."""

import os

# Prefect reads these when it is imported, and no module imports it before this one. Nothing leaves the machine.
os.environ["DO_NOT_TRACK"] = "1"
os.environ["PREFECT_SERVER_ANALYTICS_ENABLED"] = "false"
os.environ["PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY"] = "false"
