"""No module of the project imports itself by way of others, even for its types alone."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_imports_run_in_no_circle():
    files = {
        ".".join(path.relative_to(top).with_suffix("").parts): path
        for top, pattern in ((ROOT, "rsl_engine/**/*.py"), (ROOT / "plugins", "**/*.py"))
        for path in top.glob(pattern)
    }
    imports = {
        module: {
            name
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
            if isinstance(node, ast.ImportFrom)
            for name in (node.module, *(f"{node.module}.{alias.name}" for alias in node.names))
            if name in files
        }
        for module, path in files.items()
    }
    assert set(TopologicalSorter(imports).static_order()) == set(files)
