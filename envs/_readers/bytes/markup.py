"""XML as a stream of events: no tree is built, and no entity is expanded or fetched."""

from collections.abc import Callable
from typing import IO
from xml.parsers import expat

from longcycle.envs._readers.request import Request

_MAX_DEPTH = 100
_BLOCK = 1 << 16
_MAX_TAG_BYTES = 1 << 20


def parse_xml(
    stream: IO[bytes],
    request: Request,
    on_start: Callable[[str, dict[str, str]], None],
    on_end: Callable[[str], None],
    on_text: Callable[[str], None] | None = None,
) -> None:
    """Call back for each element, by its name without a prefix."""
    depth = 0

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        if depth > _MAX_DEPTH:
            raise request.error(f"nests its XML more than {_MAX_DEPTH} deep, the limit", "export it again")
        on_start(name.rpartition(":")[2], attributes)

    def end(name: str) -> None:
        nonlocal depth
        depth -= 1
        on_end(name.rpartition(":")[2])

    def refuse_type(*_: object) -> None:  # entities can be declared nowhere else
        raise request.error("has a DOCTYPE in its XML, which is not safe to read", "export it again")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = on_text, refuse_type
    fed = 0
    try:
        while block := stream.read(_BLOCK):
            block = block if fed else block.lstrip()
            parser.Parse(block)
            fed += len(block)
            if fed - parser.CurrentByteIndex > _MAX_TAG_BYTES:
                raise request.error("has an XML tag longer than 1 MB, the limit", "export it again")
        parser.Parse(b"", True)
    except (expat.ExpatError, LookupError) as error:
        raise request.error(f"is damaged or cut short ({error})", "download or export it again") from None
