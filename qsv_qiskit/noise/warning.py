"""The one warning about noise, from any backend."""


class NoiseWarning(UserWarning):
    """The noise of a run is not what one might expect."""
