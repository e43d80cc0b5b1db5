"""A selection operator of one's own. The sampler works on just the pairs that it asks about."""

import noisyea as ne


class QueenBee(ne.Selection):
    """Mate the best individual with the winners of tournaments of two."""

    def draw(self, population, count, rng):
        # Everything random comes first, as slots of a population that is not yet known.
        return rng.integers(population, size=(count, 2))

    def choose(self, lots, judge):
        # Each question to the judge adds the pairs that its answer rests on.
        queen, drones = judge.top(1)[0], judge.winners(lots[1::2])
        return [parent for drone in drones for parent in (queen, drone)]


def simulate(bits, rng):
    return bits.sum() + rng.normal(0, 1)


algorithm = ne.EA(population=10, selection=QueenBee(), sampler=ne.OCBA(stop=ne.PGG(0.7, delta=0.5)))
result = ne.maximize(simulate, ne.Binary(20), budget=2000, algorithm=algorithm, rng=1)
print(result)
print("The first generation:", result.history[0])
