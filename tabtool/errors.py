"""The one exception that is meant for users' eyes."""


class Refused(Exception):
    """Input that cannot be used. The message names the cause and, where there is one, the remedy."""
