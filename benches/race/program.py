"""Runs the `plusrank` program, or the one that $PLUSRANK names."""

import json
import os
import subprocess
from pathlib import Path
from typing import Any

import scipy.io
from families import Matrix

BUILT = Path(__file__).resolve().parents[2] / "target/release/plusrank"
PROGRAM = Path(os.environ.get("PLUSRANK", BUILT))


def write(folder: str, a: Matrix) -> Path:
    path = Path(folder, "A.mtx")
    scipy.io.mmwrite(path, a, symmetry="general")
    return path


def answer(*arguments: object) -> dict[str, Any]:
    """The JSON object that the program prints. It must succeed."""
    command = [str(PROGRAM), *map(str, arguments), "--json"]
    done = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True)
    return dict(json.loads(done.stdout))
