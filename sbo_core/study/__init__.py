"""The study file as frozen models."""

from sbo_core.study.study import Study

__all__ = ["Study"]
