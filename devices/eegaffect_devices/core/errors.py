"""The one error that a user can cause, and so can mend."""


class InputError(ValueError):
    """Bad input. The message names the cause and the mend, and is shown to the user as it is."""
