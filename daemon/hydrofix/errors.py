"""The one error that is the user's to mend."""


class InputError(ValueError):
    """A file, setting or message is wrong. The text names where, and how to mend it."""
