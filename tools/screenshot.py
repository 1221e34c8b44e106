"""Picture the first screen of the `station` study's report: python -m tools.screenshot [RUN_FOLDER]"""

import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Browser, Page, sync_playwright

from tools.pages import ROOT

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
_QUIET = (
    "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
    "--disable-component-update", "--disable-sync",
)  # fmt: skip
_WIDTH, _MOST_BYTES = 1056, 250_000


@contextmanager
def chromium() -> Iterator[Browser]:
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=_QUIET)


def show(page: Page, folder: Path) -> None:
    """Open a report, and wait until its plots are drawn."""
    page.goto((folder.resolve() / "report.html").as_uri())
    page.wait_for_selector("body[data-ready]", timeout=120_000)


def picture(folder: Path) -> bytes:
    with chromium() as browser:
        page = browser.new_page(viewport={"width": _WIDTH, "height": 900}, device_scale_factor=1.5)
        show(page, folder)
        height = page.evaluate("document.querySelector('nav').getBoundingClientRect().bottom") + 28
        return page.screenshot(clip={"x": 0, "y": 0, "width": _WIDTH, "height": height}, full_page=True)


def main() -> None:
    import sim

    if CHROMIUM is None:
        sys.exit("no Chromium on PATH")
    with tempfile.TemporaryDirectory() as scratch:
        png = picture(Path(sys.argv[1]) if sys.argv[1:] else sim.run("station", Path(scratch, "run")).path)
    if len(png) > _MOST_BYTES:
        sys.exit(f"the picture has {len(png):,} bytes, over the limit of {_MOST_BYTES:,}")
    (ROOT / "docs" / "report.png").write_bytes(png)


if __name__ == "__main__":
    main()
