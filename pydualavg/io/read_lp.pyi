from collections.abc import Iterable

from pydualavg.io.draft import Draft

def parse_lp(blocks: Iterable[bytes], *, spaced: bool) -> Draft: ...
