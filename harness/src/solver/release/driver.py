"""A command for cvc5 and Bitwuzla, whose makers publish a Python module and no command.

Usage: driver.py cvc5|bitwuzla [--help]. It reads SMT-LIB on standard input, and lies beside the module.
"""

import importlib
import os
import re
import sys
from typing import Any, Iterable, Iterator, Union

ANEW = "; kqfuzz: anew"
INERT = re.compile(r'"[^"]*"|\|[^|]*\||;.*')


class Cvc5:
    def __init__(self, cvc5: Any) -> None:
        if not hasattr(cvc5, "InputParser"):
            sys.exit("its package cannot read SMT-LIB; the first that can is 1.0.9")
        self.solver = cvc5.Solver(cvc5.TermManager()) if hasattr(cvc5, "TermManager") else cvc5.Solver()
        self.parser, self.language = cvc5.InputParser(self.solver), cvc5.InputLanguage.SMT_LIB_2_6

    def run(self, text: str) -> None:
        self.parser.setStringInput(self.language, text, "<stdin>")
        while not (command := self.parser.nextCommand()).isNull():
            print(command.invoke(self.solver, self.parser.getSymbolManager()), end="", flush=True)

    def options(self) -> Iterator[tuple[str, Any, list[str]]]:
        for name in self.solver.getOptionNames():
            info = self.solver.getOptionInfo(name)
            if info["name"] == name and info["type"] in (bool, "mode"):
                yield name, info["default"], info.get("modes", [])


class Bitwuzla:
    """Its parser makes the solver at the end of a text. So settings are tried on another, and wait for the next text."""

    def __init__(self, bitwuzla: Any) -> None:
        manager, options = bitwuzla.TermManager(), [bitwuzla.Options(), bitwuzla.Options()]
        self.parser, self.trial = (bitwuzla.Parser(manager, own) for own in options)
        # The parsers only borrow these, and Python frees attributes in the order of their making.
        self.bitwuzla, self.borrowed, self.waiting = bitwuzla, (options, manager), ""

    def run(self, text: str) -> None:
        if info := re.fullmatch(r"\s*\(get-info :(name|version)\)\s*", text):
            value = "Bitwuzla" if info[1] == "name" else self.bitwuzla.version()
            print(f'(:{info[1]} "{value}")', flush=True)
        elif text.startswith(("(set-", "(reset)", "(echo ")):
            self.trial.parse(text, False, False)
            self.waiting += "" if text.startswith("(echo ") else text
        elif text.strip():
            self.parser.parse(self.waiting + text, False, False)
            self.waiting = ""

    def options(self) -> Iterator[tuple[str, Any, list[str]]]:
        for option in self.bitwuzla.Option:
            if option.name != "NUM_OPTS":
                info = self.bitwuzla.OptionInfo(self.bitwuzla.Options(), option)
                yield info.lng(), info.dflt(), info.modes() if info.kind().name == "MODE" else []


def whole_commands(lines: Iterable[str]) -> Iterator[str]:
    """Joins lines until their brackets and quotes are closed."""
    text, unscanned, depth = "", "", 0
    for line in lines:
        text, unscanned = text + line, unscanned + line
        bare = INERT.sub("", unscanned)
        if '"' not in bare and "|" not in bare:
            unscanned, depth = "", depth + bare.count("(") - bare.count(")")
            if depth <= 0:
                yield text
                text, depth = "", 0
    if text:
        yield text


def main(name: str, flags: list[str]) -> int:
    module, kind = importlib.import_module(name), Cvc5 if name == "cvc5" else Bitwuzla
    solver: Union[Cvc5, Bitwuzla] = kind(module)
    if "--help" in flags:
        for option, default, modes in solver.options():
            print(f"\n  --{option} [{str(default).lower()}] " + ("{" + ", ".join(modes) + "}" if modes else ""))
        return 0
    for text in whole_commands(sys.stdin):
        # cvc5 leaves a `reset` to its command.
        if text.startswith(ANEW) or kind is Cvc5 and text.strip() == "(reset)":
            solver = kind(module)
            continue
        try:
            solver.run(text)
        except Exception as error:
            # Neither parser can go on after an error.
            print('(error "' + str(error).replace('"', '""') + '")', flush=True)
            return 1
    return 0


# Python would free the solver's objects in any order.
status = main(sys.argv[1], sys.argv[2:])
sys.stdout.flush()
os._exit(status)
