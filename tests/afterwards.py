"""Turning valves after a balance, and holding what the job then calls outdated against the simulated water."""

import random
from dataclasses import dataclass, field, replace

from support import edited, make_site, work
from tabtool.hydraulics.valves import valve_kv
from tabtool.job import Job
from tabtool.job.state.status import JobState
from tabtool.runner import Run, worksheet
from tabtool.simulation import Building, Technician
from tabtool.site import ValveModel

MOVED = 4.0  # points of design flow: no pass may stand after this
UNMOVED = 1.0  # and few should be outdated under this


class Plant(Building):
    """A building whose pump has a curve of any steepness."""

    def __init__(self, site, seed, shut_off=1.25, **options):
        super().__init__(site, "P", seed, **options)
        self._pump = replace(self._pump, shut_off_head=shut_off * self._pump.head)


def with_venturis(site):
    """Give every terminal a venturi with a valve that has no scale."""
    models = []
    for item in site.terminals("P"):
        kv = valve_kv(item.design_flow_l_s, 6.0, 1000)
        models.append(ValveModel(name=f"Venturi {item.tag}", kind="fixed-orifice", signal_kv=kv, open_kv=1.3 * kv))
        site = edited(site, item.tag, valve=models[-1].name)
    return replace(site, models=(*site.models, *models))


def with_regulators(site, rng, share):
    terminals = site.terminals("P")
    for item in rng.sample(terminals, round(share * len(terminals))):
        site = edited(site, item.tag, valve="PIV", min_dp_kpa=30.0, max_dp_kpa=400.0, tag_flow_l_s=item.design_flow_l_s)
    return site


def without_branch_valves(site):
    return replace(
        site, equipment=[replace(item, valve=None) if item.tag[0] == "B" else item for item in site.equipment]
    )


def as_flat_list(site):
    """Give the schedule of someone who does not know how the terminals are piped."""
    top = [item for item in site.equipment if item.tag in ("P", "MAIN")]
    return replace(site, equipment=[*top, *(replace(item, parent="MAIN") for item in site.terminals("P"))])


def _flat(seed):
    site = without_branch_valves(make_site(4, 5, seed=seed))
    return Plant(site, seed), as_flat_list(site)


def _as_scheduled(site, seed, **options):
    return Plant(site, seed, **options), site


# Each gives a building and its schedule.
SYSTEMS = {
    "One main of 6": lambda seed: _as_scheduled(make_site(6, seed=seed), seed),
    "4 branches of 6": lambda seed: _as_scheduled(make_site(4, 6, seed=seed), seed),
    "3 risers, 3 branches, 4 each": lambda seed: _as_scheduled(make_site(3, 3, 4, seed=seed), seed),
    "2 branches of 14": lambda seed: _as_scheduled(make_site(2, 14, seed=seed), seed),
    "Reverse return": lambda seed: _as_scheduled(make_site(3, 6, seed=seed, reverse=True), seed),
    "Flat pump curve": lambda seed: _as_scheduled(make_site(3, 4, seed=seed), seed, shut_off=1.03),
    "Steep pump curve": lambda seed: _as_scheduled(make_site(3, 4, seed=seed), seed, shut_off=1.7),
    "Short mains": lambda seed: _as_scheduled(make_site(3, 5, seed=seed), seed, spacing=(1, 4)),
    "Long mains": lambda seed: _as_scheduled(make_site(3, 5, seed=seed), seed, spacing=(12, 24)),
    "Venturis with no scale": lambda seed: _as_scheduled(with_venturis(make_site(3, 5, seed=seed)), seed),
    "A third pressure-independent": lambda seed: _as_scheduled(
        with_regulators(make_site(3, 5, seed=seed), random.Random(seed), 1 / 3), seed
    ),
    "Flat list, really 4 branches": _flat,
    "Flat list, really one main": lambda seed: _as_scheduled(make_site(16, seed=seed), seed),
}


class Afterwards:
    """A job and its building, with hands to turn valves and to write that down."""

    def __init__(self, job, building):
        self.job = job
        self.building = building
        self.state = JobState.of(job)
        self.turned = set()

    def record(self, tag, **values):
        typed = {key: str(value) for key, value in values.items()}
        self.state = worksheet.record(self.job, self.state, tag, typed, technician="technician").state

    def read(self, tag, **values):
        if self.job.site[tag].pressure_independent:
            values["flow"] = f"{self.building.flow(tag):.4f} l/s"
        self.record(tag, dp=f"{self.building.measure(tag, 'dp'):.2f} kPa", **values)

    def has_scale(self, tag):
        return tag == "P" or bool(self.job.site.models_of(tag)[0].table)

    def turn(self, tag, setting, read=True):
        """Turn a valve and record it. One with no scale is always read, since nothing else would tell of the turn."""
        self.building.settings[tag] = setting
        self.turned.add(tag)
        if not self.has_scale(tag):
            self.read(tag)
        elif read and tag != "P":
            self.read(tag, setting=setting)
        else:
            self.record(tag, setting=setting)

    def turn_by(self, tag, share, read=True):
        """Turn a valve by a share of its travel, but not nearly shut."""
        most = self.building.most(tag)
        wanted = max(self.building.settings[tag] + share * most, 0.2 * most)
        self.turn(tag, min(self.building.positions(tag), key=lambda position: abs(position - wanted)), read)

    def ratios(self):
        site = self.job.site
        tags = [item.tag for item in site.equipment if item.valve]
        return {tag: 100 * self.building.indicated_flow(tag) / site.design_flow(tag) for tag in tags}

    def outdated(self):
        return {tag for tag, status in self.state.statuses.items() if status.outdated}


def balance(path, building, schedule):
    """Make a job, balance it, and read its pressure-independent valves."""
    with Job.creating(path, "Afterwards") as job, job.db.atomic():
        job.save_site(schedule)
        work(Run(job, "proportional", technician="technician"), Technician(building))
        hands = Afterwards(job, building)
        for item in schedule.equipment:
            if item.pressure_independent:
                hands.read(item.tag)


def _some(hands, rng, count, kind="terminal"):
    site = hands.job.site
    tags = [item.tag for item in site.equipment if item.type == kind and site.models_of(item.tag)]
    return rng.sample(tags, min(count, len(tags)))


def _turning(count, least, most, kind="terminal", signs=(-1, 1)):
    def scenario(hands, rng):
        for tag in _some(hands, rng, count, kind):
            hands.turn_by(tag, rng.choice(signs) * rng.uniform(least, most), read=rng.random() < 0.7)

    return scenario


def _slow_the_pump(hands, rng):
    hands.turn_by("P", -rng.uniform(0.005, 0.07))


def _put_some_back(hands, rng):
    were = dict(hands.building.settings)
    tags = _some(hands, rng, 4)
    for tag in tags:
        hands.turn_by(tag, rng.uniform(-0.3, 0.3))
    for tag in tags[1:]:
        hands.turn(tag, were[tag])


SCENARIOS = {
    "three trims": _turning(3, 0.02, 0.06),
    "one large turn": _turning(1, 0.1, 0.5),
    "eight trims one way": _turning(8, 0.02, 0.08, signs=(-1,)),
    "six turns either way": _turning(6, 0.03, 0.15),
    "six valves opened": _turning(6, 0.1, 0.5, signs=(1,)),
    "a branch valve": _turning(1, 0.02, 0.2, kind="branch"),
    "the pump's speed": _slow_the_pump,
    "three of four put back": _put_some_back,
}


@dataclass
class Tally:
    """Counts the passes at valves that were not themselves turned, by how far their water moved."""

    moved: int = 0
    missed: list = field(default_factory=list)
    unmoved: int = 0
    needless: int = 0
    worst_standing: float = 0.0

    def add(self, what, points, is_outdated):
        if not is_outdated:
            self.worst_standing = max(self.worst_standing, points)
        if points > MOVED:
            self.moved += 1
            self.missed += [] if is_outdated else [(*what, round(points, 1))]
        elif points < UNMOVED:
            self.unmoved += 1
            self.needless += is_outdated


def try_system(system, seed, folder, tally, rounds=1):
    """Balance a system, and play every scenario on it, each from the balance as it was left."""
    building, schedule = SYSTEMS[system](seed)
    path = folder / f"{system} {seed}.tab"
    balance(path, building, schedule)
    as_left = dict(building.settings)
    rng = random.Random(seed)
    for name, scenario in [*SCENARIOS.items()] * rounds:
        building.settings = dict(as_left)
        job = Job.copy_of(path)
        hands = Afterwards(job, building)
        passed = {tag for tag, status in hands.state.statuses.items() if status.label == "pass"}
        before = hands.ratios()
        scenario(hands, rng)
        outdated = hands.outdated()
        for tag, ratio in hands.ratios().items():
            if tag in passed and tag not in hands.turned:
                tally.add((name, seed, tag), abs(ratio - before[tag]), tag in outdated)
        job.db.close()
