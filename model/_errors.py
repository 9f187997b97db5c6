"""What the mathematics raises and warns of."""


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the remedy."""


class InputWarning(UserWarning):
    """Input that was used, but perhaps not as its author meant."""


class IntegrationError(RuntimeError):
    """A hold that cannot meet its tolerance, or whose equations give NaN or infinity."""
