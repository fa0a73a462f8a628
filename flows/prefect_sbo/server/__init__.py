"""The local Prefect server, and deployments."""
