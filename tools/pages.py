"""A page of the docs that is made of sections, each written by one module."""

import re
import sys
import tempfile
import time
from collections.abc import Iterable, Sequence
from importlib import import_module
from pathlib import Path

ROOT = Path(__file__).parents[1]


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def rewrite(page: Path, head: str, package: str, names: Sequence[str], chosen: Sequence[str]) -> None:
    """Run `section(scratch)` of each chosen module, and keep the page's other sections as they are."""
    if unknown := set(chosen) - set(names):
        sys.exit(f"unknown section {sorted(unknown)[0]!r}; choose from {', '.join(names)}")
    for name in chosen or names:
        started = time.perf_counter()
        with tempfile.TemporaryDirectory() as scratch:
            text = import_module(f"{package}.{name}").section(Path(scratch))
        parts = re.split(r"<!-- (\w+) -->\n", page.read_text("utf-8") if page.exists() else "")
        sections = dict(zip(parts[1::2], parts[2::2], strict=True)) | ({name: text} if text else {})
        body = [f"<!-- {key} -->\n{sections[key].strip()}" for key in names if key in sections]
        page.write_text("\n\n".join([head.strip(), *body]) + "\n", "utf-8")
        print(f"{name}: {f'{time.perf_counter() - started:.0f} s' if text else 'kept as it was'}", flush=True)
