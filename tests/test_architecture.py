"""Each package imports exactly what docs/architecture.md says that it does."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = {path.parent.name for path in (ROOT / "bewave").glob("*/__init__.py")}


def imported_packages(package):
    found = set()
    for path in (ROOT / "bewave" / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom | ast.Import):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                names = " ".join(prefix + alias.name for alias in node.names)
                found.update(re.findall(r"\bbewave\.(\w+)", names))
    return found & PACKAGES - {package}


def test_imports_follow_the_table():
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| `(\w+)` \|[^|]*\|([^|]*)\|$", page, re.MULTILINE)
    documented = {package: set(re.findall(r"\w+", imports)) for package, imports in rows}
    assert documented == {package: imported_packages(package) for package in PACKAGES}
