"""The one exception that the package raises on purpose."""


class SpinorError(ValueError):
    """Bad input or work that cannot be done. The message is one line: cause, then way out."""
