#!/usr/bin/env python3
"""The fuzz targets and the default campaign beside an earlier commit, and the `rewriter` target beside itself without feedback."""

import argparse
import array
import bisect
import json
import re
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple, Optional

from tools import ROOT, WORK, fuzz_target, on_one_core, prepare

# The functions that each target is about.
SUBJECTS = {
    "simplifier": r"kquery::(simplify|rule)::",
    "round_trip": r"kquery::(parse|print|smt|script)::",
    "rewriter": r"^bzla::(Rewrite|rewrite::|\(anonymous namespace\)::_rw_)",
}


class Fuzzed(NamedTuple):
    executions: int
    edges: int
    edges_of_subject: int


def output(*words: str) -> str:
    return subprocess.run(words, capture_output=True, text=True, check=True).stdout


def functions_of_counters(program: Path) -> dict[int, str]:
    """By a counter's position. The table of their addresses is filled in by relocations, 16 bytes apart."""
    table = re.search(r"__sancov_pcs\s+\S+\s+(\w+) \w+ (\w+)", output("readelf", "-SW", str(program)))
    assert table, f"{program} has no counters"
    start, size = int(table[1], 16), int(table[2], 16)
    symbols = re.findall(r"(?m)^(\w+) [tTwW] (.*)$", output("nm", "-nC", str(program)))
    addresses = [int(address, 16) for address, _ in symbols]
    relocations = re.findall(r"(?m)^(\w+) +\w+ R_\w+_RELATIVE +(\w+)$", output("readelf", "-rW", str(program)))
    places = ((int(offset, 16) - start, int(address, 16)) for offset, address in relocations)
    return {place // 16: symbols[bisect.bisect(addresses, address) - 1][1] for place, address in places if 0 <= place < size}


def fuzz(tree: Path, name: str, seconds: int, seed: int, variables: Optional[dict[str, str]] = None) -> Fuzzed:
    program = fuzz_target(tree / "target", name)
    with tempfile.TemporaryDirectory() as scratch:
        corpus, features = Path(tempfile.mkdtemp(dir=scratch)), Path(tempfile.mkdtemp(dir=scratch))
        shutil.copytree(tree / "reports" / "known", Path(scratch, "known"))
        flags = [f"-seed={seed}", f"-max_total_time={seconds}", f"-features_dir={features}", f"-artifact_prefix={scratch}/"]
        log = on_one_core(program, corpus, *flags, variables={"KQFUZZ_OUT": scratch} | (variables or {})).stderr
        end = re.search(r"#(\d+)\s+DONE\s+cov: (\d+)", log)
        assert end, f"{name} has stopped early:\n{log[-3000:]}"
        # libFuzzer has eight features for each counter.
        hit = {feature // 8 for file in features.iterdir() for feature in array.array("I", file.read_bytes())}
    functions = functions_of_counters(program)
    return Fuzzed(int(end[1]), int(end[2]), sum(bool(re.search(SUBJECTS[name], functions.get(counter, ""))) for counter in hit))


def cases_a_second(tree: Path, seconds: int, seed: int, *flags: str) -> float:
    with tempfile.TemporaryDirectory() as out:
        words = ["run", f"--seed={seed}", "--jobs=1", f"--time={seconds}", f"--known={tree}/reports/known", f"--out={out}"]
        on_one_core(tree / "target" / "release" / "kqfuzz", *words, *flags)
        summary = json.loads(Path(out, "summary.json").read_text())
    return float(summary["cases"] / summary["seconds"])


def row(work: str, ours: float, theirs: float) -> None:
    print(f"| {work} | {ours:,.0f} | {theirs:,.0f} | {ours / theirs:.2f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("--seconds", type=int, default=60, help="for each run")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    earlier, seconds, seed = WORK / arguments.commit, arguments.seconds, arguments.seed
    if not earlier.exists():
        prepare("git", "clone", "--quiet", "--no-checkout", ROOT, earlier)
    prepare("git", "checkout", "--quiet", "--detach", arguments.commit, folder=earlier)
    for tree in earlier, ROOT:
        prepare("cargo", "build", "--release", folder=tree)
        prepare("cargo", "fuzz", "build", "-s", "none", folder=tree)

    print("| work | this commit | beside | ratio |\n| --- | --- | --- | --- |")
    for name in "simplifier", "round_trip":
        ours, theirs = fuzz(ROOT, name, seconds, seed), fuzz(earlier, name, seconds, seed)
        for what, one, other in zip(["executions", "edges", "edges of the code under test"], ours, theirs):
            row(f"`{name}`: {what}", one, other)
    guided, blind = fuzz(ROOT, "rewriter", seconds, seed), fuzz(ROOT, "rewriter", seconds, seed, {"KQFUZZ_BLIND": "1"})
    row("`rewriter`: edges of Bitwuzla's rewriter, beside no feedback", guided.edges_of_subject, blind.edges_of_subject)
    theirs = cases_a_second(earlier, seconds, seed)
    row("default campaign: cases a second", cases_a_second(ROOT, seconds, seed), theirs)
    row("`--profile kquery`: cases a second", cases_a_second(ROOT, seconds, seed, "--profile=kquery"), theirs)


main()
