"""The one error that a user can cause, and so can mend."""


class InputError(ValueError):
    """Bad input. The message says what went wrong and how to fix it, and is shown to the user as it is.

    Example:
        >>> try:
        ...     read_recording("missing.edf")
        ... except InputError as error:
        ...     print(error)
    """
