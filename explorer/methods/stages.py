"""Describe the stages of an update that several methods have in common, and join stages into a Step.

Every update is told in the same five stages: the trial arrives, it is classified, it is shared out between the classes,
the means move, and the boundary follows. A method's ``_explain`` gives the last four.

In the equations the classes are 1 and 2. Each stage defines every symbol that it uses, since the app may show it alone.
"""

from typing import Protocol

import numpy as np

from explorer.checks import Floats
from explorer.methods.gaussian import MIN_TOTAL_WEIGHT
from explorer.methods.latex import Notation, number, percent, vector
from explorer.steps import Step, StepStage

TRIAL = ("x", "the new trial")
MIDPOINT = ("m", "the point midway between the means")
UPDATE_SPEED = (r"\mathrm{UC}", "the update speed")
WEIGHTS_AND_BIAS = ("w, b", "the weights and the bias, which set the boundary's angle and place")
BY_THE_OLD_BOUNDARY = "The method must answer before it may learn, so it uses the boundary from before this trial."


class Fitted(Protocol):
    """A model's boundary, as ``OnlineClassifier`` gives it."""

    @property
    def coef_(self) -> Floats: ...

    @property
    def intercept_(self) -> Floats: ...


def build_step(
    summary: str,
    stages: tuple[StepStage, ...],
    *,
    start_means: Floats,
    means: Floats,
    memberships: Floats,
    accepted: bool = True,
    distances: tuple[float, float] | None = None,
) -> Step:
    """Return a Step whose equations are those of its stages. The keywords are its fields."""
    return Step(
        summary=summary,
        equations=tuple(line for stage in stages for line in stage.equations),
        start_means=start_means,
        means=means,
        memberships=memberships,
        accepted=accepted,
        stages=stages,
        distances=distances,
    )


def means_symbol(notation: Notation) -> tuple[str, str]:
    return r"\mu_1, \mu_2", f"the means of {notation.both}"


def output_symbol(notation: Notation) -> tuple[str, str]:
    return "y", f"the output: above 0 means {notation.name(1)}, otherwise {notation.name(0)}"


def arrival(x: Floats, notation: Notation) -> StepStage:
    if notation.project is None:
        text = "A trial is one attempt by the user, measured as a few numbers called features. They place its dot."
    else:
        text = (
            f"A trial is one attempt by the user, measured here as {len(x)} features. The method uses them all. "
            "Trials and means are quoted by their place on this plot."
        )
    return StepStage("arrive", text, equations=(f"x = {notation.point(x)}",), symbols=(TRIAL,))


def linear_output(before: Fitted, x: Floats, notation: Notation) -> StepStage:
    """Return the classification of x by a straight boundary."""
    weights = before.coef_[0]
    bias = before.intercept_[0]
    working = ""
    if notation.project is None:
        sign = "-" if bias < 0 else "+"
        product = rf"{vector(weights, notation.digits)} \cdot {notation.point(x)}"
        working = f"{product} {sign} {number(abs(bias), notation.digits)} = "
    return StepStage(
        "classify",
        BY_THE_OLD_BOUNDARY,
        equations=(rf"y = w \cdot x + b = {working}{number(weights @ x + bias)}",),
        symbols=(output_symbol(notation), WEIGHTS_AND_BIAS, TRIAL),
    )


def not_shared(headline: str, text: str) -> StepStage:
    """Return the stage of a method that gives the classes no shares of a trial."""
    return StepStage("share", text, headline=headline, skipped=True)


def shares_headline(memberships: Floats, notation: Notation) -> str:
    """Return a sentence that gives each class's share, (2,), of the new trial."""
    first, second = map(percent, memberships)
    return f"It counts {first} as {notation.name(0)} and {second} as {notation.name(1)}."


def last_round(n_iter: int) -> str:
    """Return a sentence to append if a refit has several rounds, and otherwise nothing."""
    return f" Sharing and moving are done {n_iter} times; these numbers are from the last." if n_iter > 1 else ""


def unmoved_means(text: str) -> StepStage:
    return StepStage("move", text, headline="Neither mean moves.", skipped=True)


def moved_means(text: str, start_means: Floats, means: Floats, notation: Notation) -> StepStage:
    """Return the means before and after an update that has no short formula."""
    return StepStage(
        "move",
        text,
        equations=tuple(
            rf"\mu_{c + 1}:\ {notation.point(start_means[c])} \to {notation.point(means[c])}" for c in range(2)
        ),
        symbols=(means_symbol(notation),),
    )


def weighted_means(symbol: str, weights: Floats, trials: Floats, means: Floats, notation: Notation) -> tuple[str, ...]:
    """Return a line for each class that works out its mean of ``trials``, (n, d), under ``weights``, (2, n).

    ``symbol`` is the LaTeX for one weight, in which # stands for the number of the class.
    """
    lines = []
    for c, class_weights in enumerate(weights):
        result = notation.point(means[c])
        total_weight = class_weights.sum()
        if total_weight < MIN_TOTAL_WEIGHT:  # the kernel then leaves the mean where it started
            lines.append(rf"\mu_{c + 1} = {result} \quad \text{{(no weight, so it stays)}}")
            continue
        weight = symbol.replace("#", str(c + 1))
        weighted_sum = vector(class_weights @ notation.coordinates(trials), notation.digits)
        lines.append(
            rf"\mu_{c + 1} = \frac{{\sum_k {weight}\,x_k}}{{\sum_k {weight}}} = "
            rf"\frac{{{weighted_sum}}}{{{number(total_weight, notation.digits)}}} = {result}"
        )
    return tuple(lines)


def pull(symbol: str, old: Floats, x: Floats, new: Floats, uc: float, notation: Notation) -> tuple[str, ...]:
    """Return the move of a point towards the trial x, as a line in symbols and a line in numbers."""
    return (
        rf"{symbol} \leftarrow (1 - \mathrm{{UC}})\,{symbol} + \mathrm{{UC}}\,x",
        rf"= {1 - uc:g}\,{notation.point(old)} + {number(uc)}\,{notation.point(x)} = {notation.point(new)}",
    )


def pulled_class(c: int, old_means: Floats, x: Floats, means: Floats, uc: float, notation: Notation) -> StepStage:
    """Return the move of class c's mean towards the trial x."""
    return StepStage(
        "move",
        f"The mean of {notation.name(c)} goes {100 * uc:g}% of the way to the trial. Its spread is updated likewise.",
        equations=pull(rf"\mu_{c + 1}", old_means[c], x, means[c], uc, notation),
        symbols=((rf"\mu_{c + 1}", f"the mean of {notation.name(c)}"), UPDATE_SPEED, TRIAL),
    )


def pulled_midpoint(old_means: Floats, x: Floats, means: Floats, uc: float, notation: Notation) -> StepStage:
    """Return the move of both means by one step, which takes their midpoint towards the trial x."""
    return StepStage(
        "move",
        f"The point midway between the means goes {100 * uc:g}% of the way to the trial. Both means take that step.",
        equations=pull("m", old_means.mean(axis=0), x, means.mean(axis=0), uc, notation),
        symbols=(MIDPOINT, UPDATE_SPEED, TRIAL),
    )


def unchanged_boundary(text: str) -> StepStage:
    return StepStage("boundary", text, skipped=True)


def quoted_weights(model: Fitted, notation: Notation) -> str:
    """Return the end of an equation for w, or nothing if the coordinates are a projection, in which w has no place."""
    return f" = {vector(model.coef_[0], notation.digits)}" if notation.project is None else ""


def lda_boundary(model: Fitted, notation: Notation) -> StepStage:
    return StepStage(
        "boundary",
        "The new boundary passes halfway between the means, at an angle that allows for how the classes are spread.",
        equations=(
            rf"w = (\Sigma_1 + \Sigma_2)^{{-1}} (\mu_2 - \mu_1){quoted_weights(model, notation)}",
            rf"b = {{-w}} \cdot (\mu_1 + \mu_2) / 2 = {number(model.intercept_[0], notation.digits)}",
        ),
        symbols=(WEIGHTS_AND_BIAS, means_symbol(notation), (r"\Sigma_1, \Sigma_2", "their covariances (spreads)")),
    )


def changed_boundary(text: str, before: Fitted, model: Fitted, notation: Notation) -> StepStage:
    """Return the weights and the bias before and after an update that has no short formula."""
    digits = notation.digits
    equations = [rf"b:\ {number(before.intercept_[0], digits)} \to {number(model.intercept_[0], digits)}"]
    if notation.project is None:
        equations.insert(0, rf"w:\ {vector(before.coef_[0], digits)} \to {vector(model.coef_[0], digits)}")
    return StepStage("boundary", text, equations=tuple(equations), symbols=(WEIGHTS_AND_BIAS,))


def curved_boundary() -> StepStage:
    return StepStage(
        "boundary",
        "The new boundary runs where both classes are equally likely. It curves, as each class has its own spread.",
    )


def same_boundary(before: Fitted, model: Fitted) -> bool:
    return np.array_equal(before.coef_, model.coef_) and np.array_equal(before.intercept_, model.intercept_)
