"""Install chargeplan into a clean environment outside the checkout, and run every bundled study there."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tools.pages import ROOT

_DAYS = {"cigre-feeder": 5, "paris-saclay": 1}  # with --quick; the others get a week
_SMALLER = {"cigre-feeder": ["--set", "demand.0.scale=0.1"], "highway": ["--set", "campaign.refinement_work=0.05"]}


def call(*command: object, cwd: Path) -> str:
    done = subprocess.run([str(part) for part in command], cwd=cwd, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{' '.join(map(str, command))} exited with {done.returncode}\n{done.stdout}{done.stderr}")
    return done.stdout


def install(scratch: Path, python: str, from_git: bool) -> Path:
    uv = (sys.executable, "-m", "uv")
    source = f"git+{ROOT.as_uri()}"
    if not from_git:
        call(*uv, "build", "--out-dir", scratch / "dist", ROOT, cwd=scratch)  # the wheel is built from the sdist
        source = str(next((scratch / "dist").glob("*.whl")))
    call(*uv, "venv", "--python", python, scratch / "venv", cwd=scratch)
    packages = source, ROOT / "examples" / "erlang-planner"
    call(*uv, "pip", "install", "--python", scratch / "venv", "--compile-bytecode", *packages, cwd=scratch)
    return scratch / "venv" / ("Scripts" if os.name == "nt" else "bin")


def check(scratch: Path, tools: Path, quick: bool) -> None:
    package = Path(call(tools / "python", "-c", "import sim; print(sim.__path__[0])", cwd=scratch).strip())
    if not package.is_relative_to(scratch) or not (package / "py.typed").is_file():
        sys.exit(f"{package} is not a typed package in the new environment")
    if "erlang-b" not in call(tools / "chargeplan", "list", cwd=scratch):
        sys.exit("the example plug-in is not listed")

    def run(name: str, *more: str) -> None:
        started, out = time.perf_counter(), scratch / "runs" / "".join((name, *more))
        short = ["--replications", 2, "--set", f"calendar.days={_DAYS.get(name, 7)}", *_SMALLER.get(name, ())]
        call(tools / "chargeplan", "run", name, "--out", out, *more, *(short if quick else ()), cwd=scratch)
        if not (out / "report.html").is_file():
            sys.exit(f"{name} wrote no report")
        print(name, *more, f"ran in {time.perf_counter() - started:.0f} s", flush=True)

    jobs = [(path.stem,) for path in sorted((ROOT / "configs").glob("*.yaml"))] + [("station", "--planner", "erlang-b")]
    with ThreadPoolExecutor(2 if quick else 1) as pool:
        list(pool.map(lambda job: run(*job), jobs))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--python", default=sys.executable, help="the Python to install into")
    parser.add_argument("--git", action="store_true", help="install the last commit from a git URL, not the wheel")
    parser.add_argument("--quick", action="store_true", help="shorten each study")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name).resolve()
        check(folder, install(folder, options.python, options.git), options.quick)
