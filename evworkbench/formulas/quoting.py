"""Quoted names and string literals, which are kept from every parser."""

import re
from dataclasses import dataclass

from evworkbench.errors import InputError

# A name such as `sea level`, a string such as 'winter', or a quotation mark that is never closed.
_QUOTED = re.compile(
    r"""
      `(?P<name>(?:[^`]|``)*+)`
    | (?P<string>'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+")
    | (?P<unclosed>[`'"])
    """,
    re.VERBOSE | re.DOTALL,
)
_PLACEHOLDER = re.compile(r"_evworkbench_quoted_\d+_")


def quote(name: str) -> str:
    """Write any name so that a formula reads it as one covariate.

    It is put in backticks, and a backtick within it is doubled.
    """
    return "`" + name.replace("`", "``") + "`"


@dataclass(frozen=True)
class MaskedText:
    """Text in which a placeholder stands for each quoted name and each string literal.

    A placeholder is a valid identifier, both in a formula and in Python.

    Attributes
    ----------
    text : str
        The text with the placeholders in it.
    names, strings : dict
        The name, or the literal with its quotation marks, that each placeholder stands for.
    """

    text: str
    names: dict[str, str]
    strings: dict[str, str]

    @staticmethod
    def of(text: str) -> "MaskedText":
        """Mask the quoted parts of a formula or an expression."""
        names: dict[str, str] = {}
        strings: dict[str, str] = {}

        def mask(match: re.Match[str]) -> str:
            if match["unclosed"]:
                raise InputError(f"The quotation mark {match[0]} is never closed.")
            placeholder = f"_evworkbench_quoted_{len(names) + len(strings)}_"
            if match["string"]:
                strings[placeholder] = match["string"]
                return placeholder
            names[placeholder] = match["name"].replace("``", "`")
            return f" {placeholder} "

        masked = _QUOTED.sub(mask, text)
        # Any further match is the user's own text, which would be mistaken for a placeholder.
        placeholders = _PLACEHOLDER.findall(masked + "".join(strings.values()))
        if len(placeholders) != len(names) + len(strings):
            raise InputError("A name that starts with _evworkbench_quoted_ must be in backticks.")
        return MaskedText(masked, names, strings)

    def with_strings(self, part: str) -> str:
        """Put the string literals back into a part of the masked text."""
        return _PLACEHOLDER.sub(lambda match: self.strings.get(match[0], match[0]), part)

    def unmask(self, part: str) -> str:
        """Put the string literals and the quoted names back into a part of the masked text."""
        originals = {placeholder: quote(name) for placeholder, name in self.names.items()}
        originals |= self.strings
        return _PLACEHOLDER.sub(lambda match: originals.get(match[0], match[0]), part)
