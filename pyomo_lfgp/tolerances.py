"""The tolerances and limits that decide what an answer means, each with its reason.

All are relative. The *size* of a row or a ratio is the sum of the magnitudes of its terms at the point that is judged.
"""

UNIT = 1.0
"""Where all the terms are about 0, a size needs a floor. That comes from the guessed sizes of the variables, but from
none above this. So a wrong guess can tighten a tolerance, and never widens it beyond a usual absolute one."""

FAR_OUT, OF_TERMS, OF_RESOLUTION = 30, 1e-4, 1e-2
"""A ratio's size is at most its value + `FAR_OUT` times its usual size + the share `OF_TERMS` of its terms, so that
huge terms which cancel excuse no shortfall. The share `OF_RESOLUTION` of its floor from `UNIT` keeps it from 0."""

OUTGROWN, OF_OUTGROWN = 100.0, 1e-5
"""A row's terms count in full up to the first multiple of its length, and then with the second share."""

CANCELLED = 1e-13
"""A difference of two coefficients that is this small beside them is rounding. Left in, scaling would magnify it."""

SUM_ROUNDING = 1e-12
"""The share of a long sum's terms that may be rounding. A propagated bound is moved out by it."""

ROUNDING = 1e-11
"""A shortfall this small beside its ratio's size is rounding in an LP's vertex, and counts as zero."""

LP = 1e-9
"""The feasibility asked of HiGHS on scaled rows. It is also how well a ratio can be known beside its size."""

PAD = 2 * LP
"""A bound on a search's scaled column is moved out by this, so that the LP's tolerance cuts off no point."""

SAFETY = 10 * LP
"""A bound on a whole form, from one LP over many blocks, is moved out by this share of the form's size."""

OUT_OF_REACH = 2 * LP
"""An explanation calls a target blocked if its row must give way by more than this, beside its scale."""

HOLD = 1e-8
"""How far a later stage may overrun a missed weighted level. Ten times `LP`, so that the search can end."""

MAX_HOLD = 2.5e-7
"""The same for a level of many terms, which gets `HOLD` for every four, up to this or a quarter of the gap."""

SAME_VALUE = 0.01
"""A point may take the best one's place if it is worse by no more than this share of the LPs' noise."""

FEASIBLE = 1e-7
"""The largest breach of a hard constraint in a returned point: what LP solvers allow by default."""

WHOLE = 1e-6
"""How far another solver's integer may be from a whole number. The constraints are judged at that whole number."""

SUMMED = 1e-6
"""The largest breach of a sum of ratios, which only a search can hold. A goal on such a sum is met within this too."""

LENIENCE = SUMMED / 2
"""The share of a sum's size by which the column that stands for it may flatter it."""

SAME_OPTIMUM = 1e-6
"""Optima whose terms differ by less than this share of their sum count as one."""

SAME_FLAT_OPTIMUM = SAME_OPTIMUM**0.5
"""The same for each term of a sum of squares without integers, since such a move changes the sum by its square."""

FLAT = MAX_HOLD**0.5
"""Around a flat optimum, a held sum's slack moves the later stages' values by up to this share of their size."""

FLAT_GAP = HOLD**0.5
"""For that reason an explanation asks for no smaller gap under a held level."""

VANISHED = 1e-8
"""A denominator that may be 0 is 0 below this share of its usual size: ten times what an LP can resolve."""

CLEARLY_POSITIVE = 1e-3
"""Where a ratio may vanish, a parametric step proves its value only above this share of what the best point has."""

RESIDUE = 100 * VANISHED
"""A variable of a ratio that has vanished is put on a bound that is within this share of its scale."""

DEFINED = 1e-6
"""A ratio objective whose denominator may be 0 is optimised where that is at least this share of its usual size."""

IMPROVEMENT = 1e-7
"""Restoration moves only for a gain above this, since smaller ones can come from the LP's own slack."""

DUAL_NOISE = 1e-5
"""In a certificate each dual counts as this share of the largest at least, since all come from one linear system."""

BLOCKING = 1e-6
"""A dual value above this proves that a goal blocks a minimax level. A smaller one can be noise."""

LOOSENINGS = (0.0, 1e-8, 1e-7)
"""The slack given in turn to held levels when a subsolver rejects a set that is known to hold a point."""

GAP_USED = 0.9
"""The share of `gap` that a search closes to. The rest is for the rounding of its final point."""

TIED = 10
"""Refinement takes a goal to be at a round's value if it is within this many times that round's tolerance of it."""

MIN_GAP = 1e-8
"""A smaller `gap` is raised to this, since LPs solved to `LP` cannot prove more."""

FAR = 1e3
"""A denominator this many times its least value is far out: proofs are rescaled, and attainment is checked."""

NEAR_LIMIT = 1e-7
"""How closely the returned point approaches a best value that no point attains."""

NEAR_LIMIT_INTEGER = 1e-4
"""The same with integer variables, which MILP solvers cannot handle in the millions."""

MAX_STEPS = 300
"""Parametric steps for one value. At least every second one halves the bracket, so this is never reached."""

MAX_CELL_GOALS = 12
"""The most crossing goals for ``cells="all"``: 4,096 cells, each a global optimisation of its own."""

SEARCH_BYTES = 256 * 2**20
"""The memory that the open boxes of one search may take."""
