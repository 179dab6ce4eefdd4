"""Check the committed tree as users get it: as a wheel, and from a git URL.

Each goes into an environment of its own outside the checkout. The dependencies are borrowed from the
environment that runs this script, so that they are not downloaded again.
"""

import os
import subprocess
import sys
import sysconfig
import tempfile
import time
import venv
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
NOT_SHIPPED = ("tests/", "benchmarks/", "docs/")
PIP = (sys.executable, "-m", "pip", "--quiet")
QUICK = ("model.modes=16", "mesh.order=2", "run.duration=10 ns")  # the tests run the example whole
RESULTS = ("mesh.msh", "modes.nc", "overlaps.nc", "comb.nc", "report.html")


def run(*command: str | Path, cwd: Path) -> str:
    """Return what a command prints, or stop and show why it failed."""
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    environment.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{done.stdout}{done.stderr}This failed: {' '.join(map(str, command))}")
    return done.stdout


def build_wheel(scratch: Path) -> Path:
    """Build from a clone, where no stray or stale file can stand in for one that was never committed."""
    run("git", "clone", "--quiet", ROOT, "clone", cwd=scratch)
    run(*PIP, "wheel", "--no-deps", "--wheel-dir", "wheels", "./clone", cwd=scratch)
    (wheel,) = (scratch / "wheels").glob("ringcomb-*.whl")
    return wheel


def check_contents(wheel: Path, clone: Path) -> None:
    """The wheel holds every source file, template and example, under the one name ringcomb."""
    tracked = run("git", "ls-files", "-z", cwd=clone).strip("\0").split("\0")
    expected = {
        f"ringcomb/{name}"
        for name in tracked
        if not name.startswith((".", *NOT_SHIPPED)) and ("/" in name or name.endswith((".py", ".typed")))
    }
    with zipfile.ZipFile(wheel) as archive:
        shipped = {name for name in archive.namelist() if ".dist-info/" not in name}
    if shipped != expected:
        sys.exit(f"The wheel lacks {sorted(expected - shipped)} and has spare {sorted(shipped - expected)}.")
    print(f"{wheel.name} holds all {len(expected)} files", flush=True)


def check_install(source: str, folder: Path) -> None:
    """Install from a wheel or a URL, then run what `ringcomb init` writes."""
    start = time.monotonic()
    home, work = folder / "environment", folder / "work"
    work.mkdir(parents=True)
    venv.create(home, symlinks=True)
    python, ringcomb = home / "bin" / "python", home / "bin" / "ringcomb"
    run(*PIP, "--python", python, "install", "--no-deps", source, cwd=work)

    # A folder named in a .pth file has its own .pth files left unread, so the editable ringcomb stays out.
    site = Path(sysconfig.get_path("purelib", vars={"base": str(home)}))
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib") + "\n")
    (home / "lib" / "gmsh-libraries").symlink_to(Path(sys.prefix) / "lib" / "gmsh-libraries")
    found = Path(run(python, "-c", "import ringcomb; print(ringcomb.__file__)", cwd=work).strip())
    if not found.is_relative_to(site):
        sys.exit(f"The check would run {found}, not the installed package.")

    run(ringcomb, "init", cwd=work)
    (design,) = work.glob("*.toml")
    run(ringcomb, "run", design, "-o", "results", *(f"--set={change}" for change in QUICK), cwd=work)
    if missing := [name for name in RESULTS if not (work / "results" / name).is_file()]:
        sys.exit(f"Installed from {source}, ringcomb run did not write {missing}.")
    print(f"init and run work from {source} ({time.monotonic() - start:.0f} s)", flush=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name).resolve()
        wheel = build_wheel(scratch)
        check_contents(wheel, scratch / "clone")
        sources = (str(wheel), f"git+{(scratch / 'clone').as_uri()}")
        with ThreadPoolExecutor() as pool:
            list(pool.map(check_install, sources, (scratch / "from-wheel", scratch / "from-git")))


if __name__ == "__main__":
    main()
