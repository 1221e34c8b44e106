"""Run chargeplan from this checkout, in a virtual environment that is made on first use.

python3 start.py run station     any chargeplan command
python3 start.py test            the tests; further arguments go to pytest
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = Path(os.environ.get("CHARGEPLAN_VENV", ROOT / ".venv"))
PYTHON = str(VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))


def install(extras: str) -> None:
    wanted = hashlib.sha256(f"{ROOT}{extras}".encode() + (ROOT / "pyproject.toml").read_bytes()).hexdigest()[:16]
    done = VENV / f"installed-{wanted}"
    if done.exists():
        return
    print(f"Installing into {VENV}; this happens once.", file=sys.stderr)
    if not list(VENV.glob("installed-*")):
        venv.create(VENV, with_pip=True)
    project = ["--quiet", "--editable", f"{ROOT}{extras}"]
    pip = [PYTHON, "-m", "pip", "--disable-pip-version-check", "install"]
    uv = [PYTHON, "-m", "uv", "pip", "install", "--python", PYTHON, "--compile-bytecode"]
    # uv is many times faster, but only pip reads a user's own pip settings.
    fast = subprocess.call([*pip, "--quiet", "uv"]) == 0 and subprocess.call([*uv, *project]) == 0
    if not fast and subprocess.call([*pip, *project]):
        sys.exit("The installation failed; see the messages above.")
    done.touch()


def main(arguments: list) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"chargeplan needs Python 3.11 or later; this is {sys.version.split()[0]}.")
    if arguments[:1] == ["test"]:
        install("[test,lint]")
        os.chdir(ROOT)
        command = [PYTHON, "-m", "pytest", "-q", "-n", "auto", "--maxprocesses", "4", "--dist", "worksteal"]
        command += arguments[1:]
    else:
        install("")
        command = [PYTHON, "-m", "sim", *arguments]
    if os.name == "nt":
        sys.exit(subprocess.call(command))
    os.execv(PYTHON, command)


if __name__ == "__main__":
    main(sys.argv[1:])
