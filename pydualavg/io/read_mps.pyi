from collections.abc import Callable, Iterable

from pydualavg.io.draft import Draft

def parse_mps(open_text: Callable[[], Iterable[bytes]]) -> Draft: ...
