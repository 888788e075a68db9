"""Runs programs faster than the interpreter does, and to the same effect."""

from interp.snapshots.snapshot import Snapshot, SnapshotError
from translator.backend import BackendUnavailableError
from translator.runner import JitWarning, Runner
from translator.stats import Stats

__all__ = ["BackendUnavailableError", "JitWarning", "Runner", "Snapshot", "SnapshotError", "Stats"]
