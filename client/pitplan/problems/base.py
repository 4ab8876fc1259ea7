"""The base of the errors. It stands below `pitplan.errors`, one of which carries a whole result."""


class PitplanError(Exception):
    """The base of every error that pitplan raises on purpose."""
