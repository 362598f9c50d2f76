"""What must happen before the solver's libraries load."""


def prepare() -> None:
    """Called by every entry point that may build or solve a model."""
