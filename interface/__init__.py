"""Five Statistics Norway demand models, each one Pyomo model over all years, solved by Ipopt.

>>> import nordemand
>>> nordemand.run("consumer/path2")["C14B"]        # doctest: +SKIP
"""

from nordemand.data.errors import InputError
from nordemand.solvers.errors import ModelError, SolveError

from .api import build, load, reproduce, run, solve
from .result import Result
from .version import __version__

__all__ = [
    "InputError",
    "ModelError",
    "Result",
    "SolveError",
    "__version__",
    "build",
    "load",
    "reproduce",
    "run",
    "solve",
]
