"""Define the knobs of the built-in methods: the parameters that get a control, a flag and a URL key.

They are kept apart from the methods, so that the command line can offer them without importing any method. In the app,
each knob is one control, however many methods share it.
"""

import math

from explorer.knobs import Knob

# fmt: off
UC = Knob("uc", "Update speed", "How far each new trial moves the estimate.", 0.05,
          symbol="UC", slider=(0, 0.5, 0.005), limits=(0, 1))
N_UT = Knob("n_ut", "Window length", "How many recent trials each fit uses.", 40,
            symbol="N_ut", slider=(5, 200, 1), limits=(2, 10_000))
N_HI = Knob("n_hi", "History length", "How many past fits set the next one's start.", 40,
            symbol="N_hi", slider=(1, 200, 1), limits=(1, 10_000))
N_ITER = Knob("n_iter", "Iterations", "Rounds of clustering after each trial.", 1,
              symbol="T_it", slider=(1, 10, 1), limits=(1, 1000), effort=True)
THRESHOLD = Knob("threshold", "Confidence threshold", "How sure a guess must be to learn from it.",
                 0.5, symbol="y_th", slider=(0, 4, 0.05), limits=(0, math.inf))
FUZZINESS = Knob("m", "Fuzziness", "How evenly the two classes share a trial.",
                 2.0, symbol="m", slider=(1.05, 5, 0.05), limits=(1, 100), exclusive=True)
GAMMA = Knob("gamma", "Expected jump", "How far the means may be off at the start.", 0.5,
             symbol="Γ", slider=(0, 3, 0.05), limits=(0, 1000))
DELTA = Knob("delta", "Expected movement", "How far the means may move in one trial.", 0.001,
             symbol="Δ", slider=(0, 0.05, 0.0005), limits=(0, 1000))
TRIM = Knob("trim", "Trimmed share", "Share of trials left out as outliers.", 0.1,
            symbol="ε", slider=(0, 0.4, 0.01), limits=(0, 0.5))
POPULATION = Knob("population", "Population", "Candidate fits in the genetic search.", 8,
                  symbol="|P|", slider=(1, 16, 1), limits=(1, 200), effort=True)
N_CYCLES = Knob("n_cycles", "Search cycles", "Rounds of the genetic search after each trial.", 10,
                symbol="C", slider=(1, 20, 1), limits=(1, 1000), effort=True)
COVARIANCE = Knob("covariance", "Class covariances", "One for each class, as in the paper, or one for both.",
                  "separate", choices=("separate", "shared"), variant=True)
UC_COVARIANCE = Knob("uc_covariance", "Covariance speed", "How far each new trial moves the covariance.", None,
                     slider=(0, 0.1, 0.001), limits=(0, 1), variant=True, follows="uc")
POWER_SCALE = Knob("power_scale", "Power scale", "Cluster the variance, as in the paper, or its logarithm.",
                   "linear", choices=("linear", "log"), variant=True)
CLASS_AXIS = Knob("class_axis", "Class axis", "Trust the calibration's, or go on learning it.",
                  "calibrated", choices=("calibrated", "refined"), variant=True)
# fmt: on

BUILT_IN_KNOBS = {knob.name: knob for knob in list(globals().values()) if isinstance(knob, Knob)}
