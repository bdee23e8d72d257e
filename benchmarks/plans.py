"""Planning models on made-up data, written as an analyst would write them.

Each family takes a random generator and two sizes. It has two or three levels of goals that conflict, and then a linear
objective. Every goal is one ratio of linear forms.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo

from pyomo_lfgp import FractionalGoal, PriorityLevel

DISCOUNT = 0.93
"""What money is worth beside that of the period before."""


class Plan(NamedTuple):
    """One instance. `method` is that of every level, or ``"penalties"`` for all the goals beside the objective."""

    family: Callable
    first: int
    second: int
    seed: int = 0
    method: str = "weighted"

    @property
    def name(self):
        return f"{self.family.__name__}-{self.first}x{self.second}-{self.seed}"

    def model(self):
        m = self.family(np.random.default_rng(self.seed), self.first, self.second)
        if self.method == "penalties":
            return with_penalties(m)
        for level in m.level.values():
            level.method = self.method
        return m


def with_penalties(m):
    """One level, in which a miss by a whole target costs as much as the objective is worth with no goals."""
    (objective,) = m.component_data_objects(pyo.Objective)
    pyo.SolverFactory("highs").solve(m)
    for goal in m.component_data_objects(FractionalGoal):
        target = max(abs(end) for end in (goal.lower, goal.upper) if end is not None)
        goal.level, goal.weight = 1, abs(pyo.value(objective)) / target
    m.del_component(m.level)
    m.level = PriorityLevel([1], objective=objective)
    return m


def wards(rng, ward_count, week_count):
    """Hire nurses for each ward, and fill each week with a shared pool, agency staff and assistants.

    Level 1: the qualified share of each ward's hours. Level 2: the hospital's agency share each week. Then cost.
    """
    hours = {"pool": 1.0, "agency": 0.85, "assistant": 0.7}  # the care that one hour gives
    wage = {"nurse": 31, "pool": 36, "agency": 58, "assistant": 19}
    contract = 37.5
    winter = 1 + 0.15 * np.cos(np.linspace(0, 2 * np.pi, week_count))
    need = np.outer(rng.uniform(500, 1300, ward_count), winter) * rng.uniform(0.9, 1.1, (ward_count, week_count))
    present, wanted = rng.uniform(0.72, 0.92, need.shape), rng.uniform(0.68, 0.88, ward_count)

    m = pyo.ConcreteModel()
    m.wards, m.weeks = pyo.RangeSet(0, ward_count - 1), pyo.RangeSet(0, week_count - 1)
    m.nurses = pyo.Var(m.wards, within=pyo.Integers, bounds=(5, 40))
    m.extra = pyo.Var(m.wards, m.weeks, list(hours), bounds=lambda m, w, t, k: (0, 0.6 * need[w, t]))

    def own(w, t):
        return contract * present[w, t] * m.nurses[w]

    def worked(w, t):
        return own(w, t) + sum(m.extra[w, t, k] for k in hours)

    def supply(kind, share):
        return pyo.Constraint(m.weeks, rule=lambda m, t: sum(m.extra[:, t, kind]) <= share * need.sum() / week_count)

    m.care = pyo.Constraint(
        m.wards, m.weeks, rule=lambda m, w, t: own(w, t) + sum(hours[k] * m.extra[w, t, k] for k in hours) >= need[w, t]
    )
    m.posts = pyo.Constraint(expr=sum(m.nurses.values()) <= round(0.68 * need.sum() / week_count / contract))
    m.pool, m.agency = supply("pool", 0.08), supply("agency", 0.16)
    m.level = PriorityLevel([1, 2])
    m.qualified = FractionalGoal(
        m.wards,
        rule=lambda m, w: (
            sum(worked(w, t) - m.extra[w, t, "assistant"] for t in m.weeks) / sum(worked(w, t) for t in m.weeks)
            >= wanted[w]
        ),
    )
    m.outsiders = FractionalGoal(
        m.weeks, rule=lambda m, t: sum(m.extra[:, t, "agency"]) / sum(worked(w, t) for w in m.wards) <= 0.06, level=2
    )
    m.cost = pyo.Objective(
        expr=wage["nurse"] * contract * week_count * sum(m.nurses.values())
        + sum(wage[k] * m.extra[w, t, k] for w, t, k in m.extra)
    )
    return m


def water(rng, zone_count, month_count):
    """Supply each zone from its borehole, the river works and a reservoir, through a tank that carries water over.

    Level 1: nitrate in what each zone takes in each month. Level 2: each zone's hardness over the plan. Then cost.
    """
    sources, nitrate_limit, hardness_limit = ["borehole", "river", "reservoir"], 22, 170
    summer = np.sin(np.linspace(0, np.pi, month_count))
    demand = np.outer(rng.uniform(20, 120, zone_count), 1 + 0.3 * summer)
    nitrate = {
        "borehole": np.outer(rng.uniform(25, 65, zone_count), np.ones(month_count)),
        "river": np.outer(np.ones(zone_count), 34 - 16 * summer + rng.uniform(-3, 3, month_count)),
        "reservoir": np.full(demand.shape, 6.0),
    }
    hardness = {"borehole": rng.uniform(220, 380, zone_count), "river": [160] * zone_count}
    hardness["reservoir"] = [50] * zone_count
    pumping = dict(zip(sources, rng.uniform(0.7, 1.3, (3, zone_count)) * [[1], [2.5], [1.8]], strict=True))

    m = pyo.ConcreteModel()
    m.zones, m.months = pyo.RangeSet(0, zone_count - 1), pyo.RangeSet(0, month_count - 1)
    m.take = pyo.Var(m.zones, m.months, sources, bounds=lambda m, z, t, s: (0, demand[z, t]))
    m.tank = pyo.Var(m.zones, m.months, bounds=lambda m, z, t: (0, 0.25 * demand[z, 0]))
    m.intake = pyo.Expression(m.zones, m.months, rule=lambda m, z, t: sum(m.take[z, t, :]))
    m.balance = pyo.Constraint(
        m.zones,
        m.months,
        rule=lambda m, z, t: m.tank[z, t] == (m.tank[z, t - 1] if t else 0) + m.intake[z, t] - demand[z, t],
    )
    m.works = pyo.Constraint(
        m.months, rule=lambda m, t: sum(m.take[:, t, "river"]) <= (0.5 - 0.2 * summer[t]) * demand[:, 0].sum()
    )
    m.licence = pyo.Constraint(expr=sum(m.take[:, :, "reservoir"]) <= 0.17 * demand.sum())
    m.level = PriorityLevel([1, 2])
    m.nitrate = FractionalGoal(
        m.zones,
        m.months,
        rule=lambda m, z, t: sum(nitrate[s][z, t] * m.take[z, t, s] for s in sources) / m.intake[z, t] <= nitrate_limit,
    )
    m.hardness = FractionalGoal(
        m.zones,
        rule=lambda m, z: (
            sum(hardness[s][z] * m.take[z, t, s] for t in m.months for s in sources) / sum(m.intake[z, :])
            <= hardness_limit
        ),
        level=2,
    )
    m.cost = pyo.Objective(expr=sum(pumping[s][z] * m.take[z, t, s] for z, t, s in m.take))
    return m


def fleet(rng, garage_count, year_count):
    """Replace old buses with new diesel, hybrid or electric ones, from a yearly budget.

    Level 1: the fleet's emissions per km each year. Level 2: each garage's electric share at the end. Then cost.
    """
    price = {"diesel": 250, "hybrid": 340, "electric": 520}
    grams = {"old": 1350, "diesel": 1100, "hybrid": 800, "electric": 150}
    running = {"old": 0.95, "diesel": 0.7, "hybrid": 0.6, "electric": 0.4}
    start = rng.integers(15, 60, garage_count)
    service = np.outer(start * rng.uniform(45, 54, garage_count), 1.01 ** np.arange(year_count))  # in 1000 km
    reach = {kind: np.full(garage_count, 60.0) for kind in grams} | {"electric": rng.uniform(35, 55, garage_count)}
    chargers = np.ceil(start * rng.uniform(0.3, 0.8, garage_count))

    m = pyo.ConcreteModel()
    m.garages, m.years = pyo.RangeSet(0, garage_count - 1), pyo.RangeSet(0, year_count - 1)
    m.buy = pyo.Var(m.garages, m.years, list(price), within=pyo.Integers, bounds=(0, 12))
    m.km = pyo.Var(m.garages, m.years, list(grams), within=pyo.NonNegativeReals)

    def buses(g, t, kind):
        if kind == "old":
            return int(start[g] * (1 - 0.6 * (t + 1) / year_count))
        return sum(m.buy[g, year, kind] for year in range(t + 1))

    m.use = pyo.Constraint(m.km.index_set(), rule=lambda m, g, t, k: m.km[g, t, k] <= reach[k][g] * buses(g, t, k))
    m.timetable = pyo.Constraint(
        m.garages, m.years, rule=lambda m, g, t: (service[g, t], sum(m.km[g, t, :]), 1.1 * service[g, t])
    )
    m.grid = pyo.Constraint(m.garages, rule=lambda m, g: sum(m.buy[g, :, "electric"]) <= chargers[g])
    m.spent = pyo.Expression(
        m.years, rule=lambda m, t: sum(price[k] * m.buy[g, t, k] for g in m.garages for k in price)
    )
    m.budget = pyo.Constraint(m.years, rule=lambda m, t: m.spent[t] <= 270 * start.sum() / year_count)
    m.level = PriorityLevel([1, 2])
    m.emissions = FractionalGoal(
        m.years,
        rule=lambda m, t: (
            sum(grams[k] * m.km[g, t, k] for g in m.garages for k in grams) / sum(m.km[:, t, :])
            <= 1300 - 750 * (t + 1) / year_count
        ),
    )
    last = year_count - 1
    m.electric = FractionalGoal(
        m.garages, rule=lambda m, g: m.km[g, last, "electric"] / sum(m.km[g, last, :]) >= 0.45, level=2
    )
    m.cost = pyo.Objective(
        expr=sum(DISCOUNT**t * m.spent[t] for t in m.years)
        + sum(DISCOUNT**t * running[k] * m.km[g, t, k] for g, t, k in m.km)
    )
    return m


def fund(rng, asset_count, year_count):
    """Trade an endowment's holdings each year, within a limit on turnover, and pay out grants.

    Level 1: each year's income yield and carbon per unit held. Level 2: each year's liquid share. Then final wealth.
    """
    wealth, fee = 1000, 0.004
    opening = wealth * rng.dirichlet(np.full(asset_count, 3.0))
    carbon = rng.lognormal(4.6, 0.7, asset_count)
    income = np.clip(0.012 * np.log(carbon) - 0.025 + rng.normal(0, 0.008, asset_count), 0.002, None)
    liquid = np.arange(asset_count) % 3 == 0
    growth = 1 + rng.normal(0.045 - 0.02 * liquid, 0.03, (year_count, asset_count))
    carbon_now, income_now = carbon @ opening / wealth, income @ opening / wealth

    m = pyo.ConcreteModel()
    m.assets, m.years = pyo.RangeSet(0, asset_count - 1), pyo.RangeSet(0, year_count - 1)
    m.hold = pyo.Var(m.years, m.assets, bounds=(0, 5 * wealth / asset_count))
    m.buy, m.sell = (pyo.Var(m.years, m.assets, within=pyo.NonNegativeReals) for _ in range(2))
    m.grants = pyo.Var(m.years, bounds=(0.035 * wealth, 0.06 * wealth))

    def held(t, weights):
        return sum(float(weights[a]) * m.hold[t, a] for a in m.assets)

    m.carry = pyo.Constraint(
        m.years,
        m.assets,
        rule=lambda m, t, a: (
            m.hold[t, a] == (growth[t, a] * m.hold[t - 1, a] if t else opening[a]) + m.buy[t, a] - m.sell[t, a]
        ),
    )
    m.cash = pyo.Constraint(
        m.years,
        rule=lambda m, t: (
            (1 + fee) * sum(m.buy[t, :]) + m.grants[t]
            == (1 - fee) * sum(m.sell[t, :]) + (held(t - 1, income) if t else income @ opening)
        ),
    )
    m.turnover = pyo.Constraint(m.years, rule=lambda m, t: sum(m.sell[t, :]) <= 0.08 * wealth)
    m.level = PriorityLevel([1, 2])
    m.income = FractionalGoal(
        m.years, rule=lambda m, t: held(t, income) / sum(m.hold[t, :]) >= 1.15 * income_now, weight=1 / income_now
    )
    m.carbon = FractionalGoal(
        m.years,
        rule=lambda m, t: held(t, carbon) / sum(m.hold[t, :]) <= carbon_now * 0.88 ** (t + 1),
        weight=1 / carbon_now,
    )
    m.liquid = FractionalGoal(m.years, rule=lambda m, t: held(t, liquid) / sum(m.hold[t, :]) >= 0.45, level=2)
    m.final = pyo.Objective(expr=sum(m.hold[year_count - 1, :]) + sum(m.grants.values()), sense=pyo.maximize)
    return m


def mine(rng, face_count, period_count):
    """Choose the faces that the crews work in each period, and the ore that each sends to the mill.

    Level 1: the feed's copper grade. Level 2: its arsenic. Level 3: waste per tonne of ore. Then discounted profit.
    """
    mill, crews = 100, max(3, face_count // 3)
    copper = rng.lognormal(0, 0.35, face_count)
    arsenic, waste = 200 * copper * rng.uniform(0.4, 1.6, face_count), rng.uniform(1, 4, face_count)
    reserve = 1.35 * mill * period_count * rng.dirichlet(np.full(face_count, 6.0))
    rate, setup = rng.uniform(1.1, 1.8, face_count) * mill / crews, rng.uniform(100, 300, face_count)
    grade = 1.22 * (copper @ reserve) / reserve.sum() * rng.uniform(0.95, 1.05, period_count)

    m = pyo.ConcreteModel()
    m.faces, m.periods = pyo.RangeSet(0, face_count - 1), pyo.RangeSet(0, period_count - 1)
    m.worked = pyo.Var(m.faces, m.periods, within=pyo.Binary)
    m.ore = pyo.Var(m.faces, m.periods, within=pyo.NonNegativeReals)

    def average(t, content):
        return sum(content[f] * m.ore[f, t] for f in m.faces) / sum(m.ore[:, t])

    m.most = pyo.Constraint(m.faces, m.periods, rule=lambda m, f, t: m.ore[f, t] <= rate[f] * m.worked[f, t])
    m.least = pyo.Constraint(m.faces, m.periods, rule=lambda m, f, t: m.ore[f, t] >= 0.4 * rate[f] * m.worked[f, t])
    m.crews = pyo.Constraint(m.periods, rule=lambda m, t: sum(m.worked[:, t]) <= crews)
    m.reserve = pyo.Constraint(m.faces, rule=lambda m, f: sum(m.ore[f, :]) <= reserve[f])
    m.feed = pyo.Constraint(m.periods, rule=lambda m, t: (0.8 * mill, sum(m.ore[:, t]), 1.1 * mill))
    m.contract = pyo.Constraint(expr=sum(m.ore.values()) >= 0.95 * mill * period_count)
    m.level = PriorityLevel([1, 2, 3])
    m.copper = FractionalGoal(m.periods, rule=lambda m, t: (grade[t], average(t, copper), 1.1 * grade[t]))
    m.arsenic = FractionalGoal(m.periods, rule=lambda m, t: average(t, arsenic) <= 210, level=2)
    m.stripping = FractionalGoal(
        expr=sum(waste[f] * m.ore[f, t] for f, t in m.ore) / sum(m.ore.values()) <= 2.2, level=3
    )
    m.profit = pyo.Objective(
        expr=sum(
            DISCOUNT**t * ((70 * copper[f] - 20 - 4 * waste[f]) * m.ore[f, t] - setup[f] * m.worked[f, t])
            for f, t in m.ore
        ),
        sense=pyo.maximize,
    )
    return m


def university(rng, faculty_count, course_count):
    """Set each course's intake of home and overseas students, and each faculty's staff, within housing and a budget.

    Level 1: each faculty's students per teacher and fees per unit of cost. Level 2: its overseas share. Then students.
    """
    salary, shape = 75, (faculty_count, course_count)
    applicants = {"home": rng.uniform(60, 300, shape), "overseas": rng.uniform(10, 140, shape)}
    fee = {"home": np.full(shape, 9.0), "overseas": rng.uniform(16, 28, shape)}
    teaching = rng.uniform(4, 11, (faculty_count, 1)) * rng.uniform(0.7, 1.3, shape)
    load, class_size = rng.uniform(0.7, 1.4, shape), rng.uniform(12, 18, faculty_count)
    home, overseas = applicants["home"].sum(), applicants["overseas"].sum()

    m = pyo.ConcreteModel()
    m.faculties, m.courses = pyo.RangeSet(0, faculty_count - 1), pyo.RangeSet(0, course_count - 1)
    m.intake = pyo.Var(
        m.faculties, m.courses, list(fee), bounds=lambda m, f, c, k: (0.3 * applicants[k][f, c], applicants[k][f, c])
    )
    m.staff = pyo.Var(m.faculties, bounds=(2 * course_count, 30 * course_count))

    def total(f, weights):
        return sum(weights[k][f, c] * m.intake[f, c, k] for c in m.courses for k in fee)

    m.spent = pyo.Expression(
        m.faculties, rule=lambda m, f: salary * m.staff[f] + total(f, dict.fromkeys(fee, teaching))
    )
    m.places = pyo.Constraint(expr=sum(m.intake[:, :, "home"]) >= 0.75 * home)
    m.housing = pyo.Constraint(expr=sum(m.intake[:, :, "overseas"]) <= 0.6 * overseas)
    m.posts = pyo.Constraint(expr=sum(m.staff.values()) <= (0.75 * home + 0.6 * overseas) / 17)
    m.budget = pyo.Constraint(expr=sum(m.spent.values()) <= 14 * (0.75 * home + 0.6 * overseas))
    m.level = PriorityLevel([1, 2])
    m.contact = FractionalGoal(
        m.faculties,
        rule=lambda m, f: total(f, dict.fromkeys(fee, load)) / m.staff[f] <= class_size[f],
        weight=lambda m, f: 1 / class_size[f],
    )
    m.recovery = FractionalGoal(m.faculties, rule=lambda m, f: total(f, fee) / m.spent[f] >= 1.05)
    m.mix = FractionalGoal(
        m.faculties, rule=lambda m, f: (0.15, sum(m.intake[f, :, "overseas"]) / sum(m.intake[f, :, :]), 0.25), level=2
    )
    m.students = pyo.Objective(expr=sum(m.intake.values()), sense=pyo.maximize)
    return m


SMALL = [Plan(wards, 4, 4), Plan(water, 3, 4), Plan(fleet, 2, 3), Plan(fund, 12, 5), Plan(mine, 6, 2)]
LARGE = [Plan(wards, 20, 26), Plan(water, 15, 12), Plan(fund, 100, 20), Plan(mine, 18, 12), Plan(university, 15, 12)]
MINIMAX = [
    Plan(*instance, method="minimax")
    for instance in ((water, 30, 12), (fleet, 5, 8), (mine, 12, 6), (university, 30, 20))
]
