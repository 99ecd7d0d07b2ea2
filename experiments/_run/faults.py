"""Whose fault it is when a policy fails, and how to say so in one line."""

import contextlib
import os
import traceback
from collections.abc import Iterator

from longcycle.envs._support import InputError
from longcycle.experiments._run.agenda import Recipe
from longcycle.policies._core import UnsuitedError

TRACEBACKS = os.environ.get("HYDRA_FULL_ERROR") == "1"  # read now: the command sets it for Hydra's sake


def raised(error: BaseException) -> str:
    """What went wrong in a user's own code, and at which line."""
    exits = isinstance(error, SystemExit)
    text = f"it called sys.exit({error})" if exits else f"{type(error).__name__}: {error}"
    if TRACEBACKS:
        if exits:  # which would end the run with its status, and show nothing
            raise RuntimeError(text) from error
        raise error
    if isinstance(error, SyntaxError):  # its text has the place
        return text
    frames = traceback.extract_tb(error.__traceback__)
    last = [frame for frame in frames if "site-packages" not in frame.filename][-1:] or frames[-1:]
    return f"{text} ({last[0].filename}, line {last[0].lineno}; HYDRA_FULL_ERROR=1 shows the traceback)"


class PolicyError(Exception):
    """A policy could not be made or run. The others go on."""

    def __init__(self, reason: str, *, declined: bool = False) -> None:
        super().__init__(reason)
        self.declined = declined  # it is no fault: the policy does not suit the problem, or is not installed


@contextlib.contextmanager
def blaming(recipe: Recipe) -> Iterator[None]:
    """Around a policy's own code. Whatever a user's does, short of Ctrl-C, is that policy's failure."""
    try:
        yield
    except (InputError, ModuleNotFoundError) as error:
        declined = recipe.built_in and isinstance(error, UnsuitedError | ModuleNotFoundError)
        raise PolicyError(str(error), declined=declined) from error
    except (Exception, SystemExit) as error:
        if recipe.built_in:
            raise
        raise PolicyError(raised(error)) from error
