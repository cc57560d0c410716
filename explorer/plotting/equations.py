"""Typeset the LaTeX of a Step's equations. Browsers draw MathML themselves, so nothing is fetched from a network."""

from collections.abc import Sequence
from html import escape
from xml.etree import ElementTree

from explorer.steps import StepStage

# JupyterLab strips <style> and MathML's tags from a notebook that is not trusted, but keeps the text inside the
# latter, so that 1 over 2 would read "12". So each equation is also written in plain HTML, and it is this style
# sheet that swaps the MathML in. It applies to the whole page, where other outputs may have been stripped.
_SHOW_MATHML = (
    "<style>"
    ".bci-mathml:has(math) { display: block !important }"
    ".bci-mathml math { width: max-content; margin: 0.5em 0; font-size: 1.15em; font-family: "
    '"Cambria Math", "STIX Two Math", "Latin Modern Math", "DejaVu Math TeX Gyre", math }'
    ".bci-mathml:has(math) + .bci-plain-math { display: none }"
    "</style>"
)
_SPACED_OPERATORS = set("=+−·⋅←→≤≥<>∣")


def to_mathml(latex: str, *, inline: bool = False) -> str:
    """Return one equation as a <math> element, to stand on a line of its own or ``inline`` in a sentence."""
    from latex2mathml.converter import convert

    return convert(latex, display="inline" if inline else "block")


def equations_html(equations: Sequence[str]) -> str:
    """Return equations for a notebook, one to a line, or nothing if there are none."""
    if not equations:
        return ""
    typeset = list(map(to_mathml, equations))
    plain = "".join(f'<p style="margin: 6px 0">{plain_html(line)}</p>' for line in typeset)
    return (
        f'{_SHOW_MATHML}<div style="overflow-x: auto; padding: 2px 0 2px 1.5em">'
        f'<div class="bci-mathml" style="display: none">{"".join(typeset)}</div>'
        f'<div class="bci-plain-math">{plain}</div></div>'
    )


def symbols_html(stages: Sequence[StepStage]) -> str:
    """Return, for a notebook, the meaning of each symbol in the stages' equations, or nothing if there are none."""
    meanings: dict[str, str] = {}
    for stage in stages:
        for symbol, meaning in stage.symbols:
            meanings.setdefault(symbol, meaning)
    items = [f"<b>{plain_html(to_mathml(symbol))}</b>: {escape(meaning)}." for symbol, meaning in meanings.items()]
    return f'<p style="margin: 6px 0">{" ".join(items)}</p>' if items else ""


def plain_html(mathml: str) -> str:
    r"""Return an equation on one line, with no tags but <sub> and <sup>.

    >>> plain_html(to_mathml(r"y_1 = \frac{a + b}{c^2}"))
    'y<sub>1</sub> = [a + b] / [c<sup>2</sup>]'
    """
    return " ".join(_linear(ElementTree.fromstring(mathml)).split())


def _linear(element: ElementTree.Element) -> str:
    parts = list(map(_linear, element))
    text = element.text or ""
    match element.tag.rpartition("}")[2]:  # the tag without its namespace
        case "mfrac":
            return "[{}] / [{}]".format(*parts)
        case "msub" | "munder":
            return "{}<sub>{}</sub>".format(*parts)
        case "msup" | "mover":
            return "{}<sup>{}</sup>".format(*parts)
        case "msubsup" | "munderover":
            return "{}<sub>{}</sub><sup>{}</sup>".format(*parts)
        case "msqrt":
            return f"√[{''.join(parts)}]"
        case "mspace":
            return " "
        case "mo" | "mi" if text in (",", ":"):
            return f"{text} "
        case "mo" if text in _SPACED_OPERATORS:
            return f" {escape(text)} "
        case "mrow" | "math" if parts and parts[0].strip() == "\N{MINUS SIGN}":  # a sign, and not a subtraction
            return parts[0].strip() + "".join(parts[1:])
        case _:
            return escape(text) + "".join(parts)
