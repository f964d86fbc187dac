from collections.abc import Iterable

class Parser:
    def __init__(self, blocks: Iterable[bytes]) -> None: ...
