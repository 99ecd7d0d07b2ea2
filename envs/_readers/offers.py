"""What a question offers. Each offer is tried on the file first, and spelled so that it can be pasted."""

import json
import re
import shlex
from collections.abc import Callable
from typing import Any, TypeVar

from longcycle.envs._readers.request import Offer, Question
from longcycle.envs._support import InputError

Result = TypeVar("Result")

_BARE = r"0|-?[1-9]\d*|-?\d+([-+]\w+)+|(?!-?(null|true|false|inf|nan)$)-?[a-z_][\w.+/-]*"


def spelled(key: str, value: object) -> str:
    """`key=value` as one word of a shell, which Hydra reads back as `value`."""
    if isinstance(value, bool | None):
        return f"{key}={json.dumps(value)}"
    if re.fullmatch(_BARE, text := str(value), re.ASCII | re.IGNORECASE):
        return f"{key}={text}"
    text = re.sub(r"(\\*)\$\{", r"\1\1\\${", text)  # not an interpolation
    text = re.sub(r'(\\*)("|\Z)', lambda match: match[1] * 2 + (match[2] and '\\"'), text)
    return shlex.quote(f'{key}="{text}"')


def with_tried_offers(
    read: Callable[[dict[str, Any]], Result], options: dict[str, Any], group: str
) -> Result:
    """The result of `read`, or its question with those offers that lead to a result or to a new question."""
    try:
        return read(options)
    except Question as raised:
        question = raised.with_traceback(None)  # its frames hold large arrays
    except MemoryError:
        raise InputError(
            f"{group}.path does not fit in memory: export fewer columns or a shorter period"
        ) from None
    kept, failures = [], []
    for offer in question.offers:
        try:
            read(options | offer.options)
        except InputError as error:
            if (
                not isinstance(error, Question)
                or error.otherwise == question.otherwise != ""
                or error.cause == question.cause
            ):
                failures.append(
                    f"with {_worded(Offer(offer.options), group)} {error}".replace(question.subject, "it", 1)
                )
                continue
        kept.append(_worded(offer, group))
    opening = f"{question.subject} {question.cause}"
    if kept:
        raise InputError(f"{opening}: set {', or '.join(kept)}{question.tail}{question.table}")
    raise InputError(str(question) if question.otherwise or not failures else f"{opening}, and {failures[0]}")


def _worded(offer: Offer, group: str) -> str:
    settings = [spelled(f"{group}.{option}", value) for option, value in offer.options.items()]
    return " ".join([*settings, offer.when]).strip()
