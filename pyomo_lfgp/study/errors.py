"""What can stop a whole sweep. A fault in one scenario's model is not raised: it becomes that scenario's row."""

from ..errors import LFGPError


class ScenarioError(LFGPError, ValueError):
    """The scenarios name something unknown, or hold a value that cannot be used."""


class CheckpointError(LFGPError):
    """The checkpoint file is damaged, foreign, too new, or cannot be written."""


class WorkerError(LFGPError):
    """The work cannot be handed to the workers at all."""
