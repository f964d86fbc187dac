from collections.abc import Iterable

from pydualavg.io.draft import Draft

def parse_mps(blocks: Iterable[bytes], fixed: bool) -> Draft: ...
