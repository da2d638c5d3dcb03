"""What the benchmarks here have in common."""

import os
import subprocess
import sys
from pathlib import Path
from typing import Optional, Union

ROOT = Path(__file__).resolve().parents[2]
WORK = ROOT / "target" / "bench"
Word = Union[str, Path]


def prepare(*words: Word, folder: Path = ROOT, variables: Optional[dict[str, str]] = None) -> None:
    """Runs a step of a build. Standard output is for the results alone."""
    subprocess.run(words, cwd=folder, env=os.environ | (variables or {}), stdout=sys.stderr, check=True)


def on_one_core(*words: Word, variables: Optional[dict[str, str]] = None) -> subprocess.CompletedProcess[str]:
    core = str(min(os.sched_getaffinity(0)))
    command = ["taskset", "-c", core, *words]
    return subprocess.run(command, env=os.environ | (variables or {}), capture_output=True, text=True, errors="replace")


def fuzz_target(target_folder: Path, name: str) -> Path:
    return next(target_folder.glob(f"*/release/{name}"))
