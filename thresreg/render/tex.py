"""Any text as LaTeX that pdflatex prints as it stands."""

import re
import unicodedata

from thresreg.render.table import one_line

_LATEX = {
    **{char: "\\" + char for char in "#$%&_{}"},
    **{char: "{" + char + "}" for char in "[]*`"},  # these can attach to what precedes them
    **{"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}"},
    **{"<": "$<$", ">": "$>$", "|": "$|$", "–": "--", "−": "$-$", "…": r"\ldots{}"},
    **{"≤": r"$\le$", "≥": r"$\ge$", "‖": r"$\|$", "√": r"$\surd$", "∞": r"$\infty$"},
    **{char: f"$_{digit}$" for digit, char in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    **{"²": "$^2$", "ᵀ": r"$^\top$", "±": r"$\pm$", "×": r"$\times$"},
    **{"λ": r"$\lambda$", "ς": r"$\varsigma$", "ο": "o", "Σ": r"$\Sigma$", "ℓ": r"$\ell$"},
    **{"σ̂": r"$\hat\sigma$", "L∞": r"L$_\infty$", "β̂": r"$\hat\beta$"},
    **{"†": r"$^\dagger$", "‡": r"$^\ddagger$", "§": r"$^\S$"},
    **{"✗": r"$^\times$", "“": "``", "”": "''", "’": "'"},
}
_LATEX |= {  # the formulas of the paragraph on a study's design
    "y = xᵀβ + σε": r"$y = x^\top\beta + \sigma\epsilon$",
    "Var(xᵀβ)/Var(σε)": r"$\mathrm{Var}(x^\top\beta)/\mathrm{Var}(\sigma\epsilon)$",
    "xᵀβ": r"$x^\top\beta$",
    "β̂ − β": r"$\hat\beta - \beta$",
    "^|i − j|": "$^{|i-j|}$",
    "columns i and j": "columns $i$ and $j$",
    "√n": r"$\sqrt{n}$",
}
_CHARACTER = re.compile("|".join([*map(re.escape, sorted(_LATEX, key=len, reverse=True)), "."]))


def _is_printable(char: str) -> bool:
    return char in _LATEX or ord(char) < 0x100 or "α" <= char <= "ω"


def with_code_points(text: str) -> str:
    """On one line, with a code point such as [U+540D] for each character that pdflatex lacks."""
    characters = _CHARACTER.findall(one_line(text))
    return "".join(char if _is_printable(char) else f"[U+{ord(char):04X}]" for char in characters)


def _character(match: re.Match[str]) -> str:
    char = match[0]
    if char in _LATEX:
        return _LATEX[char]
    return char if ord(char) < 0x100 else f"$\\{unicodedata.name(char).split()[-1].lower()}$"


def as_prose(text: str) -> str:
    """With n and p as symbols, and no line break around an equals sign."""
    return re.sub(r"(?<![^ (])([np]) = ", r"$\1$ = ", escaped(text)).replace(" = ", "~=~")


def with_symbols(prose: str) -> str:
    """For our own sentences, in which a lone n, p, s, y or z is a symbol."""
    return re.sub(r"(?<=[ (\d])([npsyz])(?=[ ,;)]|\.(?: |$))", r"$\1$", prose)


def escaped(text: str) -> str:
    with_minus_signs = re.sub(r"(?<![^\s(\[])-(?=\d)", "−", with_code_points(text))
    return _CHARACTER.sub(_character, with_minus_signs)
