"""How each attack, defense and series is named and drawn. One that is not here gets a default.

The colors are from palettes made for color-blind readers, and no plot needs them.
"""

from typing import Any, NamedTuple
from zlib import crc32

# matplotlib takes no CSS, so each of these stands in for a variable of the style sheet.
VARIABLES = {"ink": "#010100", "soft": "#010101", "link": "#010102", "erratum": "#010103"}
INK, SOFT, BLUE, AMBER = VARIABLES.values()


class Look(NamedTuple):
    label: str
    marker: str
    color: str
    line: Any = "-"


class Defense(NamedTuple):
    look: Look
    setting: str  # the words for it at one setting
    plain: str | None = None  # in place of the label, for a reader without the paper


# The line is for a panel with all of them: dotted for blind guesses, dashed for earlier work.
ATTACKS = {
    "zero": Look("Zero", "1", "#888888", ":"),
    "random_guess": Look("random guess", ".", "#999933", ":"),
    "half": Look("Half", "+", INK, ":"),
    "ls": Look("LS", "v", "#D55E00", "--"),
    "clamped_ls": Look("clamped LS", "^", "#E69F00", "--"),
    "cls": Look("CLS", "<", "#CC79A7"),
    "half_star": Look("Half*", "s", "#0072B2"),
    "rcc1": Look("RCC1", "D", "#56B4E9"),
    "rcc2": Look("RCC2", "o", "#009E73"),
    "gia": Look("GIA", "*", "#785EF0", "-."),
    "chebyshev_center": Look("Chebyshev center", "x", INK),
}
DEFENSES = {
    "quantize": Defense(Look("quantizing", "D", "#0072B2"), "quantizing in steps of {:g}"),
    "gaussian": Defense(Look("Gaussian noise", "*", "#D55E00"), "Gaussian noise of deviation {:g}"),
    "laplace": Defense(Look("Laplace noise", "<", "#E69F00", "-."), "Laplace noise for ε = {:g}"),
    "rounding": Defense(
        Look("rounding", "d", "#888888", ":"), "rounding the scores to {:g} places"
    ),
    "class_label": Defense(
        Look("class label", "x", INK, ":"), "releasing only the label", "label only"
    ),
    "flip": Defense(
        Look("flip", "P", "#AA4499", (0, (4, 1, 1, 1))), "the paper’s flip", "the flip"
    ),
    "rank_one_noise": Defense(
        Look("rank-one noise", "v", "#999933", "--"), "the paper’s rank-one noise, α = {:g}"
    ),
    "scheme1": Defense(Look("scheme 1", "o", "#CC6677"), "the paper’s scheme 1, α = {:g}"),
    "scheme2": Defense(Look("scheme 2", "s", "#6699CC", "--"), "the paper’s scheme 2, α = {:g}"),
    "scheme3": Defense(Look("scheme 3", "^", "#44AA99", "-."), "the paper’s scheme 3, α = {:g}"),
}
OTHERS = {
    "blind_guess": Look("blind guess", "|", "#AA4499", ":"),
    "prior": Look("prior", "d", "#AA4499", "-."),
    "posterior_mean": Look("posterior mean", "", INK),
    "covariance_bound": Look("covariance bound", "", INK, "-."),
    "mean": Look("mean", "o", INK, ""),
    "variance": Look("variance", "x", SOFT, ""),
    "mean_of_means": Look("mean of the means", "", INK, "--"),
    "error": Look("case 2’s error", "", INK),
    "bound": Look("the proof’s bound", "", "#888888", "--"),
    "kl": Look("after retraining", "o", INK),
}
# A series that is an attack with an ending keeps the attack's color, and its marker for None.
ENDINGS = {
    "after": ("{} after the flip", None, "--"),
    "formula": ("{} closed form", "", "-"),
    "upper": ("{} upper bound", None, "--"),
    "lower": ("{} lower bound", None, ":"),
    "zero": ("{} from 0", None, "-"),
    "half": ("{} from ½", "o", "--"),
    "random": ("{} from a random point", "x", ":"),
}
# For the defaults. No row above has any of these.
_MARKERS = (">", "p", "h", "X", "2", "3", "4")
_COLORS = ("#882255", "#117733", "#997700", "#4477AA", "#EE3377")


def look(series: str) -> Look:
    if series in ATTACKS:
        return ATTACKS[series]._replace(line="-")
    if series in DEFENSES:
        return DEFENSES[series].look
    if series in OTHERS:
        return OTHERS[series]
    name, _, ending = series.rpartition("_")
    if name in ATTACKS and ending in ENDINGS:
        attack, (label, marker, line) = ATTACKS[name], ENDINGS[ending]
        marker = attack.marker if marker is None else marker
        return Look(label.format(attack.label), marker, attack.color, line)
    # By its name alone, so that it looks the same in every panel and run.
    number = crc32(series.encode(errors="replace"))
    return Look(spaced(series), _MARKERS[number % len(_MARKERS)], _COLORS[number % len(_COLORS)])


def is_known(series: str) -> bool:
    name, _, ending = series.rpartition("_")
    return series in {*ATTACKS, *DEFENSES, *OTHERS} or (name in ATTACKS and ending in ENDINGS)


def own_style(series: str, number: int) -> dict[str, Any]:
    """For a user's functions, which must stand out, and differ from each other."""
    marker, color = _MARKERS[number % len(_MARKERS)], _COLORS[-1 - 2 * number % len(_COLORS)]
    return {"label": series, "marker": marker, "color": color, "linewidth": 1.9, "zorder": 1.5}


def style(series: str) -> dict[str, Any]:
    """As options of matplotlib's plot."""
    label, marker, color, line = look(series)
    fill = "full" if series.endswith("_after") else "none"
    return {"label": label, "marker": marker, "color": color, "linestyle": line, "fillstyle": fill}


def defense(name: str, setting: float | None = None) -> str:
    """In plain words."""
    known = DEFENSES.get(name)
    if known is None:
        return spaced(name) if setting is None else f"{spaced(name)} at {setting:g}"
    if setting is None:
        return known.plain or known.look.label
    return known.setting.format(setting)


def spaced(name: str) -> str:
    return name.replace("_", " ")
