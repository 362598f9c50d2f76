"""The two ways a solve can be refused."""


class ModelError(ValueError):
    """The model cannot be solved as posed: a bad closure, or a part that is not smooth and continuous."""


class SolveError(RuntimeError):
    """No checked solution was found. The model's values are as they were."""
