"""Running unattended: Prefect, the schedule, status and notifications."""
