"""The failures that users see as a message instead of a traceback."""


class PipelineError(Exception):
    """A failure that the user's input did not cause, such as a solver or a provider giving up."""

    def __init__(self, message: str = "", *, cause: str | None = None) -> None:
        """`cause` tells a repeated failure from a new one: it stays the same where the message may vary."""
        super().__init__(message)
        self.cause = cause or message


class InputError(PipelineError):
    """Bad input. The message names the file, the place in it and the remedy."""


class StorageError(PipelineError):
    """The lake did not answer, or refused. That says nothing of what it holds."""


class Faults:
    """Collects the input errors of several `with` blocks, so that one round shows them all."""

    MOST_SHOWN = 30

    def __init__(self) -> None:
        self.found: list[InputError] = []

    def __enter__(self) -> None:
        return None

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> bool:
        if isinstance(error, InputError):
            self.found.append(error)
        return isinstance(error, InputError)

    def raise_any(self) -> None:
        """Raises the collected errors as one, with each line once and at most `MOST_SHOWN` of them."""
        if len(self.found) == 1:
            raise self.found[0]
        lines = list(dict.fromkeys(line for error in self.found for line in str(error).split("\n")))
        if not lines:
            return
        shown = lines[: self.MOST_SHOWN]
        if len(lines) > self.MOST_SHOWN:
            shown.append(f"... and {len(lines) - self.MOST_SHOWN} more.")
        raise InputError("\n".join(shown))
