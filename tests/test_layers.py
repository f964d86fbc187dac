"""import-linter reads only Python. This holds Cython, and imports of it, to the same layers."""

import re
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "pydualavg"
IMPORT = re.compile(r"^ *(?:from|c?import) pydualavg(?:\.| c?import )(\w+)", re.MULTILINE)


def test_no_source_file_imports_from_a_higher_layer():
    contract = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["importlinter"][
        "contracts"
    ][0]
    depth = {name: i for i, layer in enumerate(contract["layers"]) for name in re.findall(r"\w+", layer)}
    sources = [path for path in PACKAGE.rglob("*.p[yx]*") if path.suffix in (".py", ".pyi", ".pyx", ".pxd")]
    imports = [
        (path.relative_to(PACKAGE), imported)
        for path in sources
        if path != PACKAGE / "__init__.py"
        for imported in IMPORT.findall(path.read_text("utf-8"))
    ]
    assert any(path.suffix == ".pyx" for path, _ in imports)
    assert [(path, name) for path, name in imports if depth[name] < depth[Path(path.parts[0]).stem]] == []
