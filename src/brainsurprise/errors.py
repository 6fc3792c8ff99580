"""The errors that a user is expected to meet and can act on."""


class InputError(ValueError):
    """A file or setting cannot be used. The message names it, the cause and the remedy."""


class Aborted(BaseException):
    """The whole run has to stop. Not an ``Exception``, which Nipype would put down to one node."""


def some(names: list[str], limit: int = 8) -> str:
    """List the first few names, and count the rest."""
    more = f" and {len(names) - limit} more" if len(names) > limit else ""
    return ", ".join(names[:limit]) + more
