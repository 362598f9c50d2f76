"""The entry point of the nordemand command: exit codes, and errors without tracebacks."""

from __future__ import annotations

import gc
import os
import sys

from nordemand.data.errors import InputError
from nordemand.solvers.errors import ModelError, SolveError

from .startup import own_process
from .terminal import say
from .version import __version__


def main() -> None:
    if sys.argv[1:] == ["--version"]:
        say(f"nordemand {__version__}")
        return
    own_process()
    from .commands import app

    try:
        app(prog_name="nordemand")
    except (InputError, ModelError, SolveError) as error:
        say(f"Error: {error}", error=True)
        sys.exit(3 if isinstance(error, SolveError) else 2)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    finally:
        # Spare the exit a walk through every object of the model.
        gc.freeze()
