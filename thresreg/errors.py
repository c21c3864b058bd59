"""The one exception that the command line turns into a message."""


class InputError(ValueError):
    """Something that the user supplied cannot be used; the message names the cause."""
