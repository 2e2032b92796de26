"""What a user may need to say about a file when the file itself does not."""

import codecs
import os
from dataclasses import dataclass
from typing import TypeAlias

import pandas as pd

from cpue._common.errors import InputError, check_choice

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame


@dataclass(frozen=True)
class ReadOptions:
    encoding: str | None = None
    decimal: str | None = None  # "point" or "comma"
    missing: tuple[str, ...] = ()  # the file's own codes for a missing value, such as "-9" or "conf"

    def __post_init__(self) -> None:
        if self.decimal is not None:
            object.__setattr__(self, "decimal", {".": "point", ",": "comma"}.get(self.decimal, self.decimal))
            check_choice("--decimal", self.decimal, ["point", "comma"])
        if self.encoding is not None:
            try:
                "a".encode(codecs.lookup(self.encoding).name)
            except (LookupError, ValueError):
                raise InputError(
                    f"Unknown --encoding '{self.encoding}'. "
                    "Usual ones are utf-8, utf-16, cp932, big5, gbk, cp949, cp1251 and cp1252."
                ) from None
