"""Knobs that several methods share. In the app each is one slider."""

from explorer.knobs import Knob

# fmt: off
UC = Knob("uc", "Update speed", "How far one trial pulls the estimate.", 0.05,
          symbol="UC", slider=(0, 0.5, 0.005), limits=(0, 1))
N_UT = Knob("n_ut", "Window length", "Recent trials that each refit uses.", 40,
            symbol="N_ut", slider=(5, 200, 1), limits=(2, 10_000))
N_HI = Knob("n_hi", "History length", "Past estimates averaged to start a refit.", 40,
            symbol="N_hi", slider=(1, 200, 1), limits=(1, 10_000))
N_ITER = Knob("n_iter", "Iterations", "Clustering steps in each refit.", 1,
              symbol="T_it", slider=(1, 10, 1), limits=(1, 1000), effort=True)
# fmt: on
