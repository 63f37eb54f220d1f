"""Checks that pip needs no compiler on Windows and on Macs, on each Python that pyproject.toml names. Needs uv."""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

PYPROJECT = Path(__file__).resolve().parents[1] / "pyproject.toml"
PLATFORMS = ("x86_64-pc-windows-msvc", "aarch64-apple-darwin", "x86_64-apple-darwin")
OLDEST_MACOS = "13.0"
DEVELOPERS_EXTRAS = {"test", "lint", "benchmark"}
# nkeys is published as source only, but is pure Python.
WHEELS_ONLY = ("--only-binary=:all:", "--no-binary=nkeys")


def resolve(platform, python, *arguments, requirements=None):
    command = ["uv", "pip", "compile", "--quiet", "--no-header", "--no-annotate"]
    command += ["--python-platform", platform, "--python-version", python, *arguments]
    environment = os.environ | {"MACOSX_DEPLOYMENT_TARGET": OLDEST_MACOS}
    return subprocess.run(command, input=requirements, capture_output=True, text=True, env=environment)


def missing_wheel(platform, python, extras):
    """What uv says about a package without a wheel, or nothing if each has one."""
    # pip takes the newest version even if it has to compile it. Asked for wheels at once, uv would take an older one.
    result = resolve(platform, python, PYPROJECT, *(f"--extra={name}" for name in extras))
    if result.returncode == 0:
        result = resolve(platform, python, "-", "--no-deps", *WHEELS_ONLY, requirements=result.stdout)
    return (result.stderr or "uv failed.") if result.returncode else ""


def main():
    project = tomllib.loads(PYPROJECT.read_text(encoding="utf-8"))["project"]
    pythons = [line.rpartition(" ")[2] for line in project["classifiers"] if "Python :: 3." in line]
    extras = sorted(project["optional-dependencies"].keys() - DEVELOPERS_EXTRAS)
    problems = {(system, python): missing_wheel(system, python, extras) for system in PLATFORMS for python in pythons}
    for (system, python), problem in problems.items():
        print(f"{system}, Python {python}: {problem or 'every package has a wheel'}")
    return not problems or any(problems.values())


if __name__ == "__main__":
    sys.exit(main())
