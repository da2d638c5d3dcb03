#!/usr/bin/env python3
"""Drops side conditions from Bitwuzla's rewriter, one at a time, and sees whether kqfuzz notices.

The default campaign gets 15 seconds for each. If that is not enough, the `rewriter` target gets two minutes.
With --command, the campaign alone tests that Bitwuzla's own command, through `smt2:`.
"""

import argparse
import json
import random
import shutil
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Optional

from conditions import SWITCH, add_switches
from tools import ROOT, WORK, Word, fuzz_target, on_one_core, prepare

FOLDER = WORK / "dropped"
KNOWN = ROOT / "reports" / "known"
# For each way to look for a fault: the kqfuzz that does it, and its name for the solver.
LINKED = (FOLDER / "target" / "release" / "kqfuzz", "bitwuzla")
SUBJECTS = {
    "campaign": LINKED,
    "rewriter": LINKED,
    "command": (ROOT / "target" / "release" / "kqfuzz", f"smt2:{FOLDER / 'plain' / 'bin' / 'bitwuzla'}"),
}


def build(ways: list[str]) -> dict[str, str]:
    """Builds what `ways` need, on a Bitwuzla in which each condition has a switch, and returns the conditions."""
    locate = f"root='{ROOT}'; source \"$root/scripts/places.sh\"; bitwuzla_source"
    original = subprocess.run(["bash", "-c", locate], capture_output=True, text=True, check=True).stdout.strip()
    source = shutil.copytree(original, FOLDER / "source", dirs_exist_ok=True)
    conditions = add_switches(Path(source))
    for way in ways:
        name, flags = ("counting", ["--counters"]) if way == "rewriter" else ("plain", [])
        if not (FOLDER / name).exists():
            prepare(ROOT / "scripts" / "build-bitwuzla.sh", *flags, source, FOLDER / name)
        words = ["fuzz", "build", "-s", "none", way] if way == "rewriter" else ["build", "--release"]
        linking = {"KQFUZZ_BITWUZLA_DIR": str(FOLDER / name), "CARGO_TARGET_DIR": str(FOLDER / "target")}
        prepare("cargo", *words, variables=None if way == "command" else linking)
    return conditions


def is_noticed(out: Path, way: str) -> bool:
    """Whether some new finding blames the solver, and goes away when the condition is back."""
    kqfuzz, solver = SUBJECTS[way]
    for record in out.glob("findings/*/finding.json"):
        is_new = not (KNOWN / record.parent.name).exists()
        if is_new and json.loads(record.read_text())["blamed"] == solver:
            if on_one_core(kqfuzz, "replay", record.parent).returncode == 0:
                return True
    return False


def attempt(name: str, way: str) -> Optional[float]:
    """The seconds that it took to find and minimise the fault, if it was found."""
    with tempfile.TemporaryDirectory() as scratch:
        out, started = Path(scratch), time.monotonic()
        shutil.copytree(KNOWN, out / "known")
        kqfuzz, solver = SUBJECTS[way]
        words: list[Word] = [kqfuzz, "run", f"--solver={solver}", "--seed=1", "--jobs=1", "--time=15", "--max-findings=1", f"--out={out}"]
        if way == "rewriter":
            words = [fuzz_target(FOLDER / "target", way), "-seed=1", "-max_total_time=120", f"-artifact_prefix={out}/"]
        on_one_core(*words, variables={SWITCH: name, "KQFUZZ_OUT": scratch})
        seconds = time.monotonic() - started
        return seconds if is_noticed(out, way) else None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=40, help="how many conditions to drop, beside the harmless ones")
    parser.add_argument("--seed", type=int, default=1, help="which conditions")
    parser.add_argument("--command", action="store_true", help="test Bitwuzla's command in place of the linked one")
    arguments = parser.parse_args()
    ways = ["command"] if arguments.command else ["campaign", "rewriter"]
    conditions = build(ways)
    lines = Path(__file__).with_name("harmless.txt").read_text().splitlines()
    harmless = {name for line in lines if line.startswith(" ") for name in line.split()}
    assert harmless <= conditions.keys(), f"no such conditions: {harmless - conditions.keys()}"
    names = random.Random(arguments.seed).sample(sorted(conditions.keys() - harmless), arguments.count)
    print(f"{len(conditions)} conditions, of which {len(harmless)} are harmless to drop")

    counts = dict.fromkeys([*ways, "missed"], 0)
    for name in names:
        attempts = ((way, attempt(name, way)) for way in ways)
        way, seconds = next(((way, seconds) for way, seconds in attempts if seconds), ("missed", 0.0))
        counts[way] += 1
        print(f"{way:>9} {seconds:5.1f} s  {name}  {conditions[name][:70]}", flush=True)
    print(", ".join(f"{way}: {count}" for way, count in counts.items()))


main()
