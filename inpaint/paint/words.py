"""The command's messages, reworded for the page."""

import re
from collections.abc import Iterable

_CONTROLS = {
    r" with `inpaint masks`": "",
    r"--sensitivity": "Sensitivity",
    r"--mask [\w-]+ marks": "Find marks",
    r"Try --grow \d+": "Undo, and paint a little wider",
    r"write the input's format, with --format same": "choose the input's own under Format",
    r"Use --mask dust": "Let Find look for dust",
    r"give it as infrared:PATH, or use --mask dust": "or let Find look for dust",
    r"set the parameter \S+ \((-p \S+)\)": r"add \1",
}
_FLAG = re.compile(r"(?<!\S)(--[a-z][a-z-]+|-[mop])\b")
_AT_THE_START = {"--max-pixels", "--resize-mask", "--invert-mask", "--mask-threshold", "--tolerance", "-o", "-p"}
_OF_THE_FILE = re.compile("is lossy|cannot keep|Not carried over")


def for_page(message: str) -> str:
    """A message with controls in place of flags. Advice that names a flag which `paint` lacks is left out."""
    for pattern, words in _CONTROLS.items():
        message = re.sub(pattern, words, message)
    cause, *advice = re.split(r"(?<=\.) (?=[A-Z])", message)
    advice = [each for each in advice if _AT_THE_START.issuperset(_FLAG.findall(each))]
    advice = [f"{each[:-1]} when you start the page." if _FLAG.search(each) else each for each in advice]
    return " ".join([cause, *advice])


def all_for_page(warnings: Iterable[str]) -> list[str]:
    """The warnings reworded, each once."""
    return list(dict.fromkeys(map(for_page, warnings)))


def of_the_fill(warnings: Iterable[str]) -> list[str]:
    """The warnings, less those about the file, which can wait for Save."""
    return [each for each in warnings if not _OF_THE_FILE.search(each)]
