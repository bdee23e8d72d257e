"""Seeded models whose every end can be moved by name, and an independent check of feasibility."""

import numpy as np
import pyomo.environ as pyo
from scipy.optimize import Bounds, LinearConstraint, milp

from pyomo_lfgp import FractionalGoal, PriorityLevel

WIDTH = 4


class Drawn:
    """`rows` and `goals` have (top, bottom, lower, upper) by name. A form's last entry is its constant."""

    def __init__(self, seed, levels, integers=0, crowded=False):
        rng = np.random.default_rng(seed)
        self.levels, self.integers, self.rows, self.goals, self.level_of = levels, integers, {}, {}, {}
        self.ends = {f"x[{j}].{end}": value for j in range(WIDTH) for end, value in (("lb", 0.0), ("ub", 6.0))}
        one, inside = np.eye(WIDTH + 1)[-1], np.append(rng.integers(1, 5, WIDTH), 1.0)

        def ratio(is_linear=False):
            top, bottom = rng.uniform(-1, 2, WIDTH + 1), one if is_linear else rng.uniform(0.1, 1, WIDTH + 1)
            return top, bottom, top @ inside / (bottom @ inside)

        for i, (below, above) in enumerate([(np.inf, 1), (1, np.inf), (0.7, 0.9), (0, 0), (np.inf, 0.2)]):
            top, bottom, value = ratio(is_linear=i < 4)
            value += rng.normal(0, 6 if i < 4 else 0.5) * crowded
            if (below or not integers) and (i < 3 or rng.random() < 0.5):
                self.rows[f"row{i}"] = top, bottom, value - below, value + above
        for priority, settings in enumerate(levels, 1):
            for _ in range(1 if "objective" in settings else rng.integers(1, 4)):
                name, (top, bottom, value), reach = f"goal{len(self.goals)}", ratio(), rng.uniform(0, 1.2)
                kinds = (value + reach, np.inf), (-np.inf, value - reach), (value + reach, value + reach + 0.1)
                self.goals[name], self.level_of[name] = (top, bottom, *kinds[rng.integers(3)]), priority

    def build(self, moved=None, by=0.0):
        m = pyo.ConcreteModel()
        ends = {name: end + by * (name == moved) for name, end in self.ends.items()}
        m.x = pyo.Var(range(WIDTH), bounds=lambda _, j: (ends[f"x[{j}].lb"], ends[f"x[{j}].ub"]))
        for j in range(self.integers):
            m.x[j].domain = pyo.Integers
        m.level = PriorityLevel(range(1, len(self.levels) + 1))
        for name, (top, bottom, *limits) in (self.rows | self.goals).items():
            f, g = (sum(a * m.x[j] for j, a in enumerate(form[:-1].tolist()) if a) + form[-1] for form in (top, bottom))
            lower, upper = (end + by * (name == moved) if np.isfinite(end) else None for end in limits)
            if name in self.rows:
                m.add_component(name, pyo.Constraint(expr=(lower, f / g, upper)))
                continue
            level, settings = m.level[self.level_of[name]], dict(self.levels[self.level_of[name] - 1])
            if sense := settings.pop("objective", None):
                m.add_component(name, pyo.Objective(expr=f / g, sense=sense))
                level.objective = m.component(name)
            else:
                m.add_component(name, FractionalGoal(expr=(lower, f / g, upper), level=level))
            for key, value in settings.items():
                setattr(level, key, value)
        return m

    def is_feasible(self, names, report=None, target=None):
        """Whether the named members hold together, with goals at their attainable targets and one at its own."""
        ratios = [self.rows[name] for name in names if name in self.rows] + ([self.goals[target]] if target else [])
        for name in set(names) & set(self.goals):
            (top, bottom, lower, upper), value = self.goals[name], report.goals[name].value
            ratios.append((top, bottom, min(lower, value), max(upper, value)))
        forms = [np.zeros(WIDTH + 1)]
        for top, bottom, lower, upper in ratios:
            forms += [sign * (top - end * bottom) for sign, end in ((-1, lower), (1, upper)) if np.isfinite(end)]
        forms = np.array(forms)
        lower, upper = (
            [self.ends[name] if (name := f"x[{j}].{end}") in names else none for j in range(WIDTH)]
            for end, none in (("lb", -np.inf), ("ub", np.inf))
        )
        rows, whole = LinearConstraint(forms[:, :-1], ub=-forms[:, -1]), np.arange(WIDTH) < self.integers
        return milp(np.zeros(WIDTH), constraints=rows, bounds=Bounds(lower, upper), integrality=whole).status == 0
