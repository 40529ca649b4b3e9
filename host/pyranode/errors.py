"""What the package raises: one exception and one warning."""


class PyranodeError(ValueError):
    """Input that cannot be used. The message names the place, the cause and the remedy."""


class PyranodeWarning(UserWarning):
    """A warning about input that can be used, such as stamps that do not fit the sun."""
