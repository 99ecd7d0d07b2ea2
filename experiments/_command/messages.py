"""How the command refuses: one line that names the key, be the error ours, Hydra's or OmegaConf's."""

import difflib
import re
import shlex
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

from longcycle.envs._support import InputError
from longcycle.experiments._outputs import legible
from longcycle.experiments._run import TRACEBACKS

_BAD_INPUT = 2
_EXTRAS = {"joblib": "joblib", "submitit": "slurm"}
_ONE_PRICE = {"tariff": "flat tariff.price", "battery_price": "constant battery_price.per_kwh"}


def _missing_option(error: MissingConfigException) -> str:
    group, _, option = (error.missing_cfg_file or "").rpartition("/")
    if group == "hydra/launcher" and (extra := _EXTRAS.get(option.split("_")[0])):
        return f'launcher {option} is not installed: run pip install ".[{extra}]" in the checkout'
    if not group or not error.options:
        return str(error).splitlines()[0]
    advice = f"set it to one of {', '.join(error.options)}"
    if group in ("site", "tariff") and "." in option:
        advice = f"for a file, write {group}=file {group}.path=FILE"
    if group in _ONE_PRICE and re.fullmatch(r"[\d.]+", option):
        advice = f"for one price, write {group}={_ONE_PRICE[group]}={option}"
    if group == "policy":
        advice = f"to choose what runs, write 'policies=[{option}]'"
    return f"{group} is {option!r}: {advice}"


def _unknown_key(key: str, known: Sequence[str]) -> str:
    group = key.split(".")[0]
    if group == "policy":  # another policy's key is no near miss
        known = [name for name in known if name.split(".")[:2] == key.split(".")[:2]]
    if key == "tariff.price":
        return f"{key} needs tariff=flat: add that to the command"
    if close := difflib.get_close_matches(key, known, n=1, cutoff=0.85):
        return f"{key} is not a setting: did you mean {close[0]}?"
    if group == "policy":
        return f"{key} is not set yet: add it with a plus sign, as +{key}=..."
    if key in ("site.path", "tariff.path"):
        return f"{key} needs {group}=file: add that to the command"
    if beside := [name.split(".", 1)[1] for name in known if name.startswith(f"{group}.")]:
        return f"{key} is not a setting: here {group} takes {', '.join(beside)}"
    return f"{key} is not a setting: longcycle --help lists them"


def _one_line(error: Exception, known: Callable[[], Sequence[str]]) -> str:
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, OSError) and not isinstance(error, HydraException):
        return f"{error}: put that right, and the same command reuses what was finished"
    text = str(error).strip()
    first = text.splitlines()[0] if text else type(error).__name__
    if isinstance(error, MissingConfigException):
        return _missing_option(error)
    if isinstance(error, MissingMandatoryValue):
        return f"{error.full_key} is not set: add {error.full_key}=... to the command"
    if isinstance(error, OmegaConfBaseException):
        return f"{error.full_key or 'the configuration'}: {first}"
    if isinstance(error, OverrideParseException) and "=" not in error.override:
        return (
            f"cannot read {error.override!r}: write key=value with no spaces, as in "
            "site=file site.path=meter.csv; longcycle --help lists the keys"
        )
    if isinstance(error, OverrideParseException):
        return (
            f"cannot read {error.override!r}: write key=value, and put a value with brackets, commas or "
            "other signs in two pairs of quotes, as in \"key='a (b), c'\""
        )
    if found := re.match(r"Ambiguous value for argument '(.*?)=(.*)'", first):
        key, value = found.groups()
        one = ""
        if re.fullmatch(r"\d+,\d+", value):
            one = f"{value.replace(',', '.')} for one number, or "
        elif not re.fullmatch(r"[\d.,]+", value):
            one = shlex.quote(f'{key}="{value}"') + " for one text, or "
        return (
            f"{key} has several values: write {one}'{key}=[{value}]' for a list, or add --multirun to sweep"
        )
    if found := re.match(r"Multiple values for (\w+)\. .*'override \1: (.*)'", first):
        return f"{found[1]} is already a group: write {found[1]}={found[2]}, with no plus sign"
    if found := re.match(r"Could not override '(.*?)'", first):
        return _unknown_key(found[1], known())
    cause = f": {str(error.__cause__ or error.__context__).splitlines()[0]}" if error.__context__ else ""
    return " ".join(text.split()) + cause


@contextmanager
def refusing(known: Callable[[], Sequence[str]] = list) -> Iterator[None]:
    """On bad input, say why and exit. `known` gives the dotted keys that can be set.

    Hydra adds lines of its own to a job's exception and swallows a callback's, but lets an exit through.
    """
    try:
        yield
    except (InputError, HydraException, OmegaConfBaseException, OSError) as error:
        if TRACEBACKS:
            raise
        # A reader may end with a table of the file's columns, whose lines begin with two spaces.
        said = re.sub(r"\r|\n(?!  )", " ", _one_line(error, known))
        print(f"Error: {legible(said)}", file=sys.stderr)
        raise SystemExit(_BAD_INPUT) from None
