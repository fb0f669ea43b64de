"""The failures that users see as a message instead of a traceback."""


class PipelineError(Exception):
    """A failure that the user's input did not cause, such as a solver or a provider giving up."""


class InputError(PipelineError):
    """Bad input. The message names the file, the place in it and the remedy."""
