"""How a back end says that it is of no use here."""


class BackendUnavailableError(Exception):
    """A back end cannot work on this Python or platform. The message says why."""
