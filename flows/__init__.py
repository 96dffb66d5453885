"""The nightly flow, the command line and the demo."""

import os

# Prefect reads these when it is imported, and no module imports it before this one. Nothing leaves the machine.
PRIVACY = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
}
os.environ.update(PRIVACY)

# polars hands freed memory back after half a second, and a large run would keep asking the system for it again.
os.environ.setdefault("_RJEM_MALLOC_CONF", "dirty_decay_ms:5000")
# The matrices here are small, and idle BLAS threads would spin on the cores that polars needs.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
