"""The names of the methods. The command line imports this, so it needs no numerical library."""

from bewave.errors import InputError

CLASSIC = {
    "xcorr": "cross-correlation",
    "peak": "peak to peak",
    "start": "start to start",
    "deflection": "first deflection",
    "bump": "first bump",
    "zero": "zero crossing",
    "aic": "AIC",
    "phase": "cross-spectrum phase",
}
METHODS = ("auto", *CLASSIC)
NEED_DRIVE = ("xcorr", "peak", "phase")


def method_named(text: str) -> str:
    """The method that `text` names, briefly or in full: "zero", "zero-crossing"."""
    key = _letters(str(text))
    for name in METHODS:
        if key in (name, _letters(CLASSIC.get(name, name))):
            return name
    raise InputError(f'"{text}" is not a picking method. Choose one of: {", ".join(METHODS)}.')


def _letters(text: str) -> str:
    return "".join(filter(str.isalpha, text.lower()))
