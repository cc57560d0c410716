"""The settings of the simulations."""

from explorer.knobs import Knob

SEED = Knob("seed", "Seed", "The same seed gives the same random trials.", 0, limits=(0, 2**53 - 1))

USUAL_OFFSET = 15.0  # millimetres, for studies: no real hand area lies exactly under its electrode

# fmt: off
SOURCE_OFFSET = Knob("source_offset", "Source offset", "Millimetres from the hand areas' usual places.", 0.0,
                     slider=(0, 30, 5), limits=(0, 60))
BASIC = (
    Knob("r_cls", "Class separation", "How far apart the two classes lie.", 0.7,
         symbol="r_cls", slider=(0.05, 1.5, 0.01), limits=(0, 100)),
    Knob("r_chg", "Amount of drift", "How far the data move after calibration.", 0.4,
         symbol="r_chg", slider=(0, 1.5, 0.01), limits=(0, 100)),
    Knob("drift", "Drift type", "A jump, a slow slide, or both.", "both", choices=("shift", "grad", "both")),
)
SIZES = (
    Knob("n_features", "Features", "Numbers per trial. All but two are noise.", 2,
         symbol="d", slider=(2, 12, 1), limits=(1, 256)),
    Knob("n_calibration", "Calibration trials", "Labelled trials before the drift.", 100,
         slider=(20, 400, 20), limits=(4, 1_000_000)),
    Knob("n_test", "Test trials", "Trials to classify, one after another.", 200,
         slider=(40, 1000, 20), limits=(1, 1_000_000)),
)
HARDER = (
    Knob("direction", "Drift direction", "0° is across the boundary, and 90° along it.", 45.0,
         slider=(0, 180, 5), limits=(-360, 360)),
    Knob("rotation", "Class axis rotation", "Degrees that the classes circle each other.", 0.0,
         slider=(0, 180, 5), limits=(-360, 360)),
    Knob("outliers", "Outlier share", "Share of trials replaced by scattered noise.", 0.0,
         slider=(0, 0.3, 0.01), limits=(0, 0.9)),
    Knob("balance", "Class balance", "Share of test trials in the second class.", 0.5,
         slider=(0.1, 0.9, 0.05), limits=(0.01, 0.99)),
    Knob("run_length", "Runs of one class", "Test trials in a row of one class; 1 shuffles.", 1,
         slider=(1, 100, 1), limits=(1, 1_000_000)),
    Knob("variance_ratio", "Unequal spread", "Variance of the second class over the first.", 1.0,
         slider=(0.25, 6, 0.25), limits=(0.01, 100)),
    Knob("correlation", "Correlation", "Between the first two features, within a class.", 0.0,
         slider=(-0.9, 0.9, 0.05), limits=(-0.99, 0.99)),
)
# fmt: on

SCENARIO_KNOBS = {knob.name: knob for knob in BASIC + SIZES + HARDER}
