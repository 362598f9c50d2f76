"""The ways a solve can be refused."""


class ModelError(ValueError):
    """The model cannot be solved as posed: a bad closure, or a part that is not smooth and continuous."""


class SolveError(RuntimeError):
    """No checked solution was found. The model's values are as they were."""


class Unbounded(SolveError):
    """The objective keeps improving as some variable runs away."""


class Infeasible(SolveError):
    """No point that meets the constraints was found from any start. That is no proof that there is none."""


class Overconstrained(Infeasible):
    """The equations leave nothing free, and their solution breaks a constraint or a bound."""


class NotOptimal(SolveError):
    """Ipopt converged, but to a point that fails the check of optimality."""


class Singular(SolveError):
    """The equations hold, but do not determine every variable."""


class LimitReached(SolveError):
    """Ipopt stopped at a limit that the user set on its iterations or time."""

    def __init__(self, message: str, option: str = "max_iter") -> None:
        super().__init__(message)
        self.option = option
