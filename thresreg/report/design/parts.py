"""The built-in designs, signals and errors in words.

A phrase gives the numbers that all the settings share, and a symbol or a word for the others.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePath

from thresreg.evidence.settings import NULL
from thresreg.phrases import abridged, joined

Values = Mapping[str, str]  # one setting's, by config key
BUILT_IN = "thresreg.builtin."
NOT_OF_THE_PART = ("_target_", "inputs", "binary", "independent", "standardise_binary", "terms")


@dataclass(frozen=True)
class Options:
    """Of a part in one setting. `peers` are all the settings that have this part."""

    part: str
    own: Values
    peers: Sequence[Values]

    def __getitem__(self, option: str) -> str:
        return self.own.get(f"{self.part}.{option}", NULL)

    def varies(self, option: str) -> bool:
        return len({peer.get(f"{self.part}.{option}") for peer in self.peers}) > 1

    def text(self, option: str, if_it_varies: str) -> str:
        return if_it_varies if self.varies(option) else abridged(self[option])

    def of_size(self, option: str, sign: str = "") -> str:
        """Such as " of ±0.6". A size that varies is left to the list of settings."""
        size = sign + self[option].lstrip("-") if sign else self[option]
        return "" if self.varies(option) else f" of {size}"


def _strong_weak(o: Options) -> str:
    count = "some" if o.varies("repeats") else 2 * int(o["repeats"])
    strong, weak = o.of_size("strong", "±"), o.of_size("weak", "±")
    if o["weak"] == "0" and not o.varies("weak"):
        return f"{count} nonzero coefficients{strong}"
    sizes = f"{count} strong coefficients{strong} and as many weak ones{weak}"
    return f"{sizes}, in every third column from the first"


def _random(o: Options) -> str:
    places = {"leading": "the first", "spaced": "equally spaced"}.get(o["support"], "random")
    if o.varies("size"):
        sizes = "the sizes of each setting"
    elif o["size"].startswith("["):
        sizes = f"sizes uniform between {joined(o['size'][1:-1].split(', '))}"
    else:
        sizes = f"size {o['size']}"
    if o["spread"] not in ("0", NULL):
        sizes += f" plus {o.text('spread', 'a multiple of')} |z|, for a standard normal z"
    return (
        f"{o.text('s', 's')} nonzero coefficients in {places} columns, drawn for each replicate, "
        f"with {o['signs'].replace(NULL, 'random')} signs and {sizes}"
    )


def _block(o: Options) -> str:
    where = "between any two" if o["size"] == NULL else f"within blocks{o.of_size('size')}"
    return f"standard normal, with correlation {o.text('rho', 'ρ')} {where}"


def _ar1(o: Options) -> str:
    rho = o.text("rho", "ρ")
    if rho == "0":
        return "independent and standard normal"
    base = f"({rho})" if rho.startswith("-") else rho
    return f"standard normal, with correlation {base}^|i − j| between columns i and j"


def _covariance(o: Options) -> str:
    if o["formula"] != NULL:
        given = o.text("formula", "given by a formula")
        return f"normal, with mean zero and the covariance {given} between columns i and j"
    source = f"in {PurePath(o['file']).name}" if o["file"] != NULL else o["matrix"]
    covariance = (
        f"the covariance matrix {source}" if len(source) < 80 else "a given covariance matrix"
    )
    return f"normal, with mean zero and {covariance}"


def _matrix(o: Options) -> str:
    name = PurePath(o["file"]).name
    return f"rows drawn with replacement from {name}, with its columns standardised"


def _given(o: Options) -> str:
    if o.varies("beta"):
        return "the leading coefficients of each setting, and then zeros"
    return f"the leading coefficients ({abridged(o['beta'])[1:-1]}), and then any zeros"


def _contaminated(o: Options) -> str:
    outlier = "a standard normal" if o["df"] == NULL else _student(o)
    chance = "a given probability" if o.varies("share") else f"probability {o['share']}"
    multiple = "a multiple of" if o.varies("scale") else f"{o['scale']} times"
    return f"standard normal, but with {chance} replaced by {multiple} {outlier}"


def _student(o: Options) -> str:
    return f"Student's t with {o.text('df', 'df')} degree{'s' * (o['df'] != '1')} of freedom"


PHRASES: dict[str, Callable[[Options], str]] = {
    "AR1": _ar1,
    "Block": _block,
    "Covariance": _covariance,
    "Matrix": _matrix,
    "strong_weak": _strong_weak,
    "given": _given,
    "leading": lambda o: (
        f"{o.text('s', 's')} nonzero coefficients{o.of_size('size')}, in the first columns"
    ),
    "spaced": lambda o: (
        f"{o.text('s', 's')} equally spaced nonzero coefficients{o.of_size('size')}"
    ),
    "random": _random,
    "falling": lambda o: (
        f"{o.text('s', 's')} nonzero coefficients in the first columns, in even steps from "
        f"{o.text('first', 'a first value')} to {o.text('last', 'a last value')}"
    ),
    "decaying": lambda o: (
        f"{o.text('s', 's')} coefficients of 1 and then the powers of {o.text('rate', 'a rate')}"
    ),
    "Gaussian": lambda o: "standard normal",
    "Laplace": lambda o: "Laplace with variance 1",
    "StudentT": _student,
    "Contaminated": _contaminated,
}


def _own_part(o: Options) -> str:
    """A user's, by its name and its constant options."""
    names = [key.partition(".")[2] for key in o.own if key.startswith(f"{o.part}.")]
    shown = [name for name in names if name not in NOT_OF_THE_PART and not o.varies(name)]
    options = f" ({', '.join(f'{name} = {abridged(o[name])}' for name in shown)})" if shown else ""
    lead = "coefficients from" if o.part == "signal" else "drawn from"
    return f"{lead} “{o.own[o.part]}”{options}"


def phrases(part: str, settings: Sequence[Values]) -> dict[str, str]:
    """Each different phrase for the part in these settings, with the name of its choice."""
    peers: dict[str, list[Values]] = {}
    for values in settings:
        if part in values:
            peers.setdefault(values[part], []).append(values)
    found = {}
    for name, own in peers.items():
        # Many settings have the same options, and `varies` looks at them all.
        options = (
            {k: v for k, v in values.items() if k.partition(".")[0] == part} for values in own
        )
        distinct = list({tuple(values.items()): values for values in options}.values())
        for values in distinct:
            target = values.get(f"{part}._target_", "")
            describe = (
                PHRASES.get(target.removeprefix(BUILT_IN)) if target.startswith(BUILT_IN) else None
            )
            found[(describe or _own_part)(Options(part, values, distinct))] = name
    return found


def alternatives(part: str, settings: Sequence[Values]) -> str:
    found = list(phrases(part, settings))
    return "; or ".join(found) if any("," in text for text in found) else joined(found, "or")


def signal_sentence(settings: Sequence[Values]) -> str:
    """For a caption, which gives a listed β among its parameters."""
    others = [values for values in settings if values.get("signal._target_") != f"{BUILT_IN}given"]
    found = phrases("signal", others)
    if len(set(found.values())) > 1:
        return " ".join(f"The {name} signal has {text}." for text, name in found.items())
    return f"The signal has {alternatives('signal', others)}." if found else ""
