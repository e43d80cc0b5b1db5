"""A SimPy model: the repairers and spare machines that a workshop should keep."""

import simpy

import noisyea as ne

MACHINES, DAYS = 6, 60


def simulate(x, rng):
    # A stream for each purpose keeps the breakdowns alike from one design to the next.
    lifetimes, repairs = rng.spawn(2)
    env = simpy.Environment()
    repairers = simpy.Resource(env, x["repairers"])
    spares = simpy.Container(env, init=x["spares"])
    running = []

    def repair():
        with repairers.request() as turn:
            yield turn
            yield env.timeout(repairs.gamma(2, 1.5))
        yield spares.put(1)

    def machine():
        while True:
            life = lifetimes.exponential(10)
            running.append(min(life, DAYS - env.now))
            yield env.timeout(life)
            env.process(repair())
            yield spares.get(1)

    for _ in range(MACHINES):
        env.process(machine())
    env.run(until=DAYS)
    idle = MACHINES - sum(running) / DAYS
    return {
        "objective": 500 * idle + 120 * x["repairers"] + 30 * x["spares"],
        "idle machines": idle,
    }


space = {"repairers": ne.Integer(1, 6), "spares": ne.Integer(0, 10)}
print(ne.minimize(simulate, space, budget=800, x0={"repairers": 1, "spares": 1}, rng=1))
