"""The errors that a user is expected to meet and can act on."""


class InputError(ValueError):
    """A file or setting cannot be used. The message names it, the cause and the remedy."""


class Aborted(BaseException):
    """The whole run has to stop. Not an ``Exception``, which Nipype would put down to one node."""
