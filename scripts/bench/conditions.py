"""Finds the side conditions in Bitwuzla's rewriter, and gives each a switch that drops it."""

import re
from pathlib import Path
from typing import Iterator

FILES = ["rewrites_core", "rewrites_bool", "rewrites_bv", "rewrites_bv_norm", "rewrites_array", "rewrite_utils"]
# The variable that names the condition to drop.
SWITCH = "DROPPED_CONDITION"
PRELUDE = f"""#include <cstdlib>
#include <cstring>
#define DROPPED(name) [] {{ static bool is = getenv("{SWITCH}") && !strcmp(getenv("{SWITCH}"), name); return is; }}()
#line 1
"""
# A test of a term's shape is part of a rule's pattern. Without one, Bitwuzla crashes at once, which is too easy to notice.
SHAPE = re.compile(r"[Kk]ind|\.is_(value|inverted|bv|bool|fun|fp|rm|null)\(\)|rewriter\.is_|num_children|\bis_val\d")
# These steer a loop, or the choice between two attempts.
STEERING = re.compile(r"\bres\b|inserted|\bit\b|^!?\w+$|\.(size|empty)\(\)|\.id\(\)|\bcnt\b")


def closing(text: str, start: int) -> int:
    """The position of the bracket that closes the one at `start`."""
    depth = 0
    for position in range(start, len(text)):
        depth += {"(": 1, ")": -1}.get(text[position], 0)
        if depth == 0:
            return position
    raise ValueError(f"no bracket closes the one at {start}")


def operands(text: str, start: int, end: int, operator: str) -> list[tuple[int, int]]:
    """The spans between the outermost occurrences of `operator` in a span."""
    cuts, position = [start - len(operator)], start
    while position < end:
        if text.startswith(operator, position):
            cuts.append(position)
        position = (closing(text, position) if text[position] == "(" else position) + 1
    return [(cut + len(operator), next_cut) for cut, next_cut in zip(cuts, cuts[1:] + [end])]


def conjuncts(text: str, start: int, end: int, is_needed: bool = True) -> Iterator[tuple[int, int]]:
    """The parts of the condition in a span that narrow it."""
    part = text[start:end]
    start, end = end - len(part.lstrip()), start + len(part.rstrip())
    if text[start] == "(" and closing(text, start) == end - 1:
        yield from conjuncts(text, start + 1, end - 1, is_needed)
        return
    alternatives, parts = operands(text, start, end, "||"), operands(text, start, end, "&&")
    if len(alternatives) == 1 and len(parts) > 1:
        for span in parts:
            yield from conjuncts(text, *span)
    elif len(alternatives) > 1 and "&&" in part:
        for span in alternatives:
            yield from conjuncts(text, *span, is_needed=False)
    elif is_needed and not SHAPE.search(part) and not STEERING.search(text[start:end]):
        yield start, end


def switches(code: str) -> Iterator[tuple[int, int, str]]:
    """The span of each side condition, and how a switch is joined to it."""
    for test in re.finditer(r"\bif \(", code):
        start, end = test.end(), closing(code, test.end() - 1)
        spans = list(conjuncts(code, start, end))
        if not re.match(r"\)[\s{]*return node;", code[end:]):
            yield from ((*span, "|| ") for span in spans)
        elif spans == [(start, end)]:
            # This test turns the rule away, so the condition is its opposite.
            yield start, end, "&& !"


def add_switches(source: Path) -> dict[str, str]:
    """Changes the files under `source`. Returns the text of each condition by its name, which is FILE:LINE:COLUMN."""
    conditions = {}
    for file in FILES:
        path = source / "src" / "rewrite" / f"{file}.cpp"
        text = path.read_text()
        code = re.sub(r"//.*|/\*[\s\S]*?\*/", lambda comment: re.sub(r".", " ", comment[0]), text)
        for start, end, switch in reversed(list(switches(code))):
            before = code[:start].split("\n")
            name = f"{file}:{len(before)}:{len(before[-1]) + 1}"
            conditions[name] = " ".join(code[start:end].split())
            text = f'{text[:start]}(({text[start:end]}) {switch}DROPPED("{name}")){text[end:]}'
        path.write_text(PRELUDE + text)
    return conditions
