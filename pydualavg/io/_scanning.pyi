from collections.abc import Iterable

class Lines:
    def __init__(self, blocks: Iterable[bytes]) -> None: ...
