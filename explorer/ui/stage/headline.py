"""Write the sentence above the stage, which says what is on screen."""

from explorer.records import Dataset
from explorer.ui import settings

_WHAT_A_DOT_IS = "Each dot is a simulated trial: an imagined left (blue) or right (orange) hand movement."
_DRIFT_PHRASES = {"shift": "jump to a new place", "grad": "slide slowly away", "both": "jump, then keep sliding"}


def headline(data: Dataset, values: settings.Values) -> str:
    """Return the sentence for these data, which the settings in ``values`` led to."""
    source = values["source"]
    if source == "stream":
        return (
            f"{data.name}, live: each method was calibrated on {data.n_calibration} trials, and adapts to each new one."
        )
    if source == "features" and data.truth is not None:
        what_happens = _movement(data, values)
        if conditions := _harder_conditions(values):
            what_happens += ", with " + " and ".join(conditions)
        return f"{_WHAT_A_DOT_IS} After calibration, the clouds {what_happens}."
    subject = "Simulated EEG" if source == "eeg" else data.name or "Your data"
    return (
        f"{subject}: each method is calibrated on {data.n_calibration} trials, then classifies the next "
        f"{data.n_test} one at a time."
    )


def _movement(data: Dataset, values: settings.Values) -> str:
    if values["drift_path"]:
        return f"follow a path (measured r_chg {data.r_chg:.2f})"
    if values["r_chg"]:
        return _DRIFT_PHRASES[values["drift"]]
    if values["rotation"]:
        return "circle each other"
    return "stay put"


def _harder_conditions(values: settings.Values) -> list[str]:
    conditions = []
    if values["outliers"]:
        conditions.append("outliers")
    # Without other drift, rotation is the movement itself. A drawn path replaces it.
    if values["rotation"] and values["r_chg"] and not values["drift_path"]:
        conditions.append("rotation")
    if values["balance"] != 0.5:
        conditions.append("unequal classes")
    if values["run_length"] > 1:
        conditions.append("long runs")
    return conditions
