"""Any text as LaTeX that pdflatex prints as it stands, and how wide it will be."""

import re
import unicodedata
from functools import lru_cache

from thresreg.render.table import one_line

_LATEX = {
    **{char: "\\" + char for char in "#$%&_{}"},
    **{char: "{" + char + "}" for char in "[]*`"},  # these can attach to what precedes them
    **{"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}"},
    **{"<": "$<$", ">": "$>$", "|": "$|$", "–": "--", "−": "$-$", "…": r"\ldots{}"},
    **{"≤": r"$\le$", "≥": r"$\ge$", "‖": r"$\|$", "√": r"$\surd$", "∞": r"$\infty$"},
    **{"₀": "$_0$", "₁": "$_1$", "₂": "$_2$", "²": "$^2$", "ᵀ": r"$^\top$"},
    **{"λ": r"$\lambda$", "ς": r"$\varsigma$", "ο": "o", "Σ": r"$\Sigma$"},
    **{"σ̂": r"$\hat\sigma$", "L∞": r"L$_\infty$", "β̂": r"$\hat\beta$"},
    **{"†": r"$^\dagger$", "✗": r"$^\times$", "“": "``", "”": "''", "’": "'"},
}
_CHARACTER = re.compile("σ̂|β̂|L∞|.")
# Computer Modern's widths in ems, rounded up. Other characters count as WIDEST.
_WIDTHS = {
    **dict.fromkeys("abcdeghknopquvxyz", 0.56),
    **dict.fromkeys("0123456789–", 0.5),
    **dict.fromkeys(" -fj", 0.34),
    **dict.fromkeys(".,:;'il[]", 0.28),
    **dict.fromkeys("()rstI", 0.4),
    **dict.fromkeys("ABCDEFGHJKLNOPQRSTUVXYZw+=−αβγλρσ", 0.78),
    **dict.fromkeys("₀₁₂²†", 0.5),
    "σ̂": 0.6,
    "L∞": 1.5,
}
WIDEST, CODE_POINT = 1.03, 5.6


def _is_printable(char: str) -> bool:
    return char in _LATEX or ord(char) < 0x100 or "α" <= char <= "ω"


def _character(match: re.Match[str]) -> str:
    char = match[0]
    if char in _LATEX:
        return _LATEX[char]
    if not _is_printable(char):
        return f"{{[}}U+{ord(char):04X}{{]}}"
    return char if ord(char) < 0x100 else f"$\\{unicodedata.name(char).split()[-1].lower()}$"


def _typeset(text: str) -> str:
    """On one line, and with a minus sign for the hyphen of a negative number."""
    return re.sub(r"(?<![^\s(\[])-(?=\d)", "−", one_line(text))


@lru_cache(maxsize=2**16)
def escaped(text: str) -> str:
    return _CHARACTER.sub(_character, _typeset(text))


@lru_cache(maxsize=2**16)
def ems(text: str) -> float:
    """An upper estimate of the printed width."""
    return sum(
        _WIDTHS.get(char, WIDEST) if _is_printable(char) else CODE_POINT
        for char in _CHARACTER.findall(_typeset(text))
    )


def wrapped(text: str, width: float) -> list[str]:
    """Lines of at most `width` ems, broken at spaces where that is enough."""
    if ems(text) <= width:
        return [text.strip()]
    lines = [""]
    for word in one_line(text).split():
        joined = f"{lines[-1]} {word}".lstrip()
        if ems(joined) <= width:
            lines[-1] = joined
            continue
        lines.append("")
        for char in _CHARACTER.findall(word):
            if ems(lines[-1] + char) > width:
                lines.append("")
            lines[-1] += char
    return [line for line in lines if line] or [""]
