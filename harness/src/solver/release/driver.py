"""A command for cvc5 and Bitwuzla, whose makers publish a Python module and no command.

Usage: driver.py cvc5|bitwuzla [--help]. It reads SMT-LIB on standard input, and lies beside the module.
Each `run` reads up to an `exit`, and says whether more may follow. That goes to a new solver.
"""

import ctypes
import importlib
import os
import re
import sys
from typing import Any, Iterable, Iterator, Union

LIBC = ctypes.CDLL(None)
INERT = re.compile(r'"[^"]*"|\|[^|]*\||;.*')


class Cvc5:
    def __init__(self, cvc5: Any) -> None:
        if not hasattr(cvc5, "InputParser"):
            sys.exit("its package cannot read SMT-LIB; the first that can is 1.0.9")
        self.solver = cvc5.Solver(cvc5.TermManager()) if hasattr(cvc5, "TermManager") else cvc5.Solver()
        self.cvc5 = cvc5
        self.parser, self.language = cvc5.InputParser(self.solver), cvc5.InputLanguage.SMT_LIB_2_6

    def run(self) -> bool:
        for text in whole_commands(sys.stdin):
            # cvc5 leaves a `reset` to its command.
            if text.strip() in ("(exit)", "(reset)"):
                return True
            self.parser.setStringInput(self.language, text, "<stdin>")
            while not (command := self.parser.nextCommand()).isNull():
                print(command.invoke(self.solver, self.parser.getSymbolManager()), end="", flush=True)
        return False

    def is_expert(self, name: str) -> bool:
        """Before 1.3, only the refusal of an option in safe mode tells its class."""
        info = self.solver.getOptionInfo(name)
        if "category" in info:
            return bool(info["category"].name not in ("COMMON", "REGULAR"))
        try:
            safe = Cvc5(self.cvc5).solver
            safe.setOption("safe-options", "true")
            safe.setOption(name, self.solver.getOption(name))
        except RuntimeError as error:
            return "expert option" in str(error)
        return False

    def options(self) -> Iterator[tuple[str, Any, list[str]]]:
        for name in self.solver.getOptionNames():
            info = self.solver.getOptionInfo(name)
            if info["name"] == name and info["type"] in (bool, "mode"):
                yield name, info["default"], info.get("modes", [])


class Bitwuzla:
    def __init__(self, bitwuzla: Any) -> None:
        manager, options = bitwuzla.TermManager(), bitwuzla.Options()
        self.parser = bitwuzla.Parser(manager, options)
        # The parser only borrows these, and Python frees attributes in the order of their making.
        self.bitwuzla, self.borrowed = bitwuzla, (options, manager)

    def run(self) -> bool:
        # Between two texts, the parser would forget scopes and later options. It shares the C library's buffer.
        self.parser.parse("<stdin>", False, True)
        return bool(LIBC.getchar() >= 0)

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
            warning = "(EXPERTS only) " if isinstance(solver, Cvc5) and solver.is_expert(option) else ""
            print(f"\n  --{option} [{str(default).lower()}] {warning}" + ("{" + ", ".join(modes) + "}" if modes else ""))
        return 0
    try:
        while solver.run():
            solver = kind(module)
    except Exception as error:
        # Neither parser can go on after an error.
        print('(error "' + str(error).replace('"', '""') + '")', flush=True)
        return 1
    return 0


# Python would free the solver's objects in any order.
status = main(sys.argv[1], sys.argv[2:])
sys.stdout.flush()
os._exit(status)
