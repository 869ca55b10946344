"""Figures, and the symbols of the field."""

import io
import re
from collections.abc import Iterable, Mapping
from typing import Any, Literal

import matplotlib
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure

from .._inputs import fold

# In inches: one column of a journal.
COLUMN = 3.4

# Mathtext has Latin and Greek letters and most punctuation. It refuses quotes, and reads ' ^ ~ as commands.
SUBSCRIPT = re.compile(r"[A-Za-z0-9À-ÖØ-öø-ÿΑ-ΡΣ-Ωα-ω !#%&()*+,\-.;<=>?@\[\]_{|}]+")
ESCAPED = "#%_{}"

Layout = Literal["compressed", "constrained"]


class _Shown(Figure):
    """A figure that a notebook shows, though pyplot does not hold it."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=150)
        return picture.getvalue()


def canvas(figure: Figure | None, width: float, height: float, layout: Layout = "compressed") -> Figure:
    """The user's figure, or a new one of this size in columns."""
    return figure or _Shown(figsize=(width * COLUMN, height * COLUMN), dpi=300, layout=layout)


def chosen_colours(phases: Iterable[str]) -> dict[str, str]:
    """The colours of the phases if the user has set a cycle in `rcParams`, which then overrules the stored ones."""
    if matplotlib.rcParams["axes.prop_cycle"] == matplotlib.rcParamsDefault["axes.prop_cycle"]:
        return {}
    return {phase: f"C{number}" for number, phase in enumerate(phases)}


def paled(colour: str) -> str:
    """One of the user's colours mixed with white, so that lines stand out on a region that it fills."""
    red, green, blue = (0.55 + 0.45 * part for part in to_rgb(colour))
    return to_hex((red, green, blue))


def upright(name: str) -> str:
    """A name within mathtext, which must be able to show each of its characters."""

    def typeset(character: str) -> str:
        if character.isalnum():
            return character
        if character == " ":
            return r"\ "
        # The braces end an escape, and keep a sign from being spaced as an operator.
        return rf"{{\{character}}}" if character in ESCAPED else f"{{{character}}}"

    return rf"\mathrm{{{''.join(map(typeset, name))}}}"


def verbatim(text: str) -> str:
    """Text outside mathtext, where a dollar would begin a formula."""
    return text.replace("$", r"\$")


def subscripted(letter: str, name: str, factor: str = "") -> str:
    """A letter with a user's name as its subscript, or with the name in brackets if mathtext cannot show it."""
    if SUBSCRIPT.fullmatch(name):
        return rf"${letter}_{{{upright(name)}}}{factor}$"
    return f"${letter}{factor}$({verbatim(name)})"


def phi(name: str) -> str:
    return subscripted(r"\phi", name)


def _pair(names: str) -> str:
    """Two names of one letter need nothing between them. Longer ones keep the mark that joins them."""
    return names[::2] if re.fullmatch(r"[^\W_][-_–][^\W_]", names) else names


def typeset_unit(unit: str) -> str:
    """`Rg` or `nm`, within mathtext."""
    return r"R_\mathrm{g}" if unit == "Rg" else upright(unit)


def length(name: str, unit: str = "Rg") -> str:
    return rf"${name}\,/\,{typeset_unit(unit)}$"


def symbol(key: str, keys_in_nm: Iterable[str] = ()) -> str:
    """That of a key of the input, or else the key."""
    parts = key.split(".")
    match [fold(part) for part in parts]:
        case ["model", "chin"]:
            return r"$\chi N$"
        case ["model", "chin", _]:
            return subscripted(r"\chi", _pair(parts[2]), " N")
        case ["model", "etan"]:
            return r"$\eta N$"
        case ["model", "etan", _]:
            return subscripted(r"\eta", _pair(parts[2]), " N")
        case ["model", "zetan"]:
            return r"$\zeta N$"
        case ["model" | "sample" as section, "range" | "chirality" as word]:
            return length(upright(word), "Rg" if section == "model" else "nm")
        case ["sample", "eta", _]:
            return subscripted(r"\eta", _pair(parts[2]))
        case ["model", "f"]:
            return "$f$"
        case ["model", *_, "lambda" | "beta" as letter]:
            return rf"$\{letter}$"
        case ["sample", "chi" | "eta" | "zeta" as letter]:
            return rf"$\{letter}$"
        case ["sample", "chi", _]:
            return subscripted(r"\chi", _pair(parts[2]))
        case ["sample", *_, "mn"]:
            return r"$M_\mathrm{n}\,/\,\mathrm{g\,mol^{-1}}$"
        case ["model" | "sample", *_, "dispersity" | "repeat" as word]:
            return "dispersity" if word == "dispersity" else "repeats"
        case ["model" | "sample", kind, number, "fraction" | "mu" as amount]:
            return rf"$\{'mu' if amount == 'mu' else 'phi'}_{{{upright(f'{kind[:-1]} {number}')}}}$"
        case ["film", "thickness"] | ["cell", "lengths", *_]:
            return length("L", "nm" if key in keys_in_nm else "Rg")
        case ["film", wall, "anchoring"]:
            return rf"$a_{{{upright(wall)}}}$"
        case ["film", wall, "chin", _]:
            return subscripted(r"\chi", f"{wall}, {parts[3]}", " N")
        case ["external", "align", "strength"]:
            return "$h$"
        case _:
            return verbatim(key)


def axis_label(key: str, geometry: Mapping[str, Any] | None) -> str:
    """The symbol of a key that a sweep varies, or else the words that the program has found for it."""
    stored = geometry or {}
    found = symbol(key, stored.get("keys_in_nm", []))
    return verbatim(stored.get("key_words", {}).get(key, key)) if found == verbatim(key) else found
