"""The errors that a user is expected to meet and can act on."""


class InputError(ValueError):
    """A file or setting cannot be used. The message names it, the cause and the remedy."""
