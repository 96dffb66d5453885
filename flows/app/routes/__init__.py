"""The pages and actions of the app, one module a job. Each has a `router`."""
