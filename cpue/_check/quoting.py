"""Commands that can be pasted into cmd, PowerShell or a POSIX shell."""

import os
import re
import shlex
from collections.abc import Sequence

_PLAIN = re.compile(r"[\w./][\w./:=+-]*|--[a-z-]+", re.ASCII)
# Double quotes protect everything else in all three shells. PowerShell also ends a string at a curly quote.
_SPECIAL_IN_QUOTES = re.compile(r'["“”„$`]|\\$|\\\\|![^= ]|%(?!in%)\w+%')


def _in_double_quotes(word: str) -> str:
    return word if _PLAIN.fullmatch(word) else f'"{word}"'


def _for_powershell(word: str) -> str:
    return word if _PLAIN.fullmatch(word) else "'" + re.sub("['‘’‚‛]", r"\g<0>\g<0>", word) + "'"


def _for_cmd(word: str) -> str:
    """A program takes backslashes before a quote for escapes, and two quotes within quotes for one."""
    escaped = re.sub(r'(\\*)("|$)', r"\1\1\2\2", word)
    return word if _PLAIN.fullmatch(word) else f'"{escaped}"'


def command_lines(words: Sequence[str]) -> dict[str, str]:
    """One line for all shells, under the name ""; or, if none would do, a line for each, this system's first."""
    if not any(map(_SPECIAL_IN_QUOTES.search, words)):
        return {"": " ".join(map(_in_double_quotes, words))}
    windows = {"PowerShell": " ".join(map(_for_powershell, words)), "cmd": " ".join(map(_for_cmd, words))}
    posix = {"Linux and macOS": shlex.join(words)}
    return windows | posix if os.name == "nt" else posix | windows
