"""The genetic search of Wang et al.: which trials should a two-Gaussian mixture be fitted to?"""

import math
from typing import NamedTuple

import numpy as np

from explorer.checks import Floats
from explorer.methods.compiled import kernel, large_kernel
from explorer.methods.gaussian import EMPTY, cholesky, copy, log_density, normalise_logs, weighted_moments


class Population(NamedTuple):
    """Each individual is a keep/trim bit vector with the mixture fitted to it."""

    kept: Floats  # (size, n): 1 keeps a trial and 0 trims it
    means: Floats  # (size, 2, d)
    covariances: Floats  # (size, 2, d, d)
    memberships: Floats  # (size, 2, n): responsibilities under that mixture
    fitness: Floats  # (size,): the trimmed log likelihood, eq. 5
    shares: Floats = np.zeros((0, 2))  # (size, 2): the mixing weights. Pickles of release 0.1 have none


class Search(NamedTuple):
    """A search's state and working space. When it ends, the best individual is row 0 of ``parents``."""

    parents: Population
    children: Population
    prior: Floats  # (2, d, d): the covariances that each fit is drawn towards
    prior_weight: float  # in trials
    floor: float
    likelihoods: Floats  # (n,)
    scratch: Floats  # (d, n)
    lower: Floats  # (d, d)
    best: Floats  # (n_cycles + 1,): the best fitness at the start and after each cycle
    fits_shares: bool = False  # or else the mixing weights stay at one half


def new_search(
    size: int, n_cycles: int, n: int, prior: Floats, prior_weight: float, floor: float, *, fits_shares: bool = False
) -> Search:
    d = prior.shape[1]
    shapes = (n,), (2, d), (2, d, d), (2, n), (), (2,)
    parents, children = (Population(*(np.zeros((size, *shape)) for shape in shapes)) for _ in range(2))
    work = np.zeros(n), np.zeros((d, n)), np.zeros((d, d)), np.zeros(n_cycles + 1)
    return Search(parents, children, prior.copy(), float(prior_weight), floor, *work, fits_shares)


@large_kernel
def clone(source: Population, i: int, target: Population, j: int) -> None:
    copy(source.kept[i], target.kept[j])
    copy(source.means[i], target.means[j])
    copy(source.covariances[i], target.covariances[j])
    copy(source.memberships[i], target.memberships[j])
    copy(source.shares[i], target.shares[j])
    target.fitness[j] = source.fitness[i]


@large_kernel
def _e_step(search: Search, group: Population, i: int, points: Floats, n: int) -> None:
    """Responsibilities, and the log likelihood of every trial, kept or not."""
    shares = group.memberships[i]
    for c in range(2):
        cholesky(group.covariances[i, c], search.floor, search.lower)
        log_density(points, n, group.means[i, c], search.lower, search.scratch, shares[c])
        lean = math.log(2 * group.shares[i, c])
        for k in range(n):
            shares[c, k] += lean
    constant = math.log(2) + len(points) / 2 * math.log(2 * math.pi)
    for k in range(n):
        search.likelihoods[k] = max(shares[0, k], shares[1, k]) - constant
    normalise_logs(shares, n)
    for k in range(n):
        search.likelihoods[k] -= math.log(max(shares[0, k], shares[1, k]))


@large_kernel
def _m_step(search: Search, group: Population, i: int, points: Floats, n: int) -> None:
    """Refit to the kept trials. The prior stops a Gaussian from collapsing onto a few of them."""
    weights = search.scratch[0]
    for c in range(2):
        total, covariance = 0.0, group.covariances[i, c]
        for k in range(n):
            weights[k] = group.kept[i, k] * group.memberships[i, c, k]
            total += weights[k]
        if search.fits_shares:
            group.shares[i, c] = total + EMPTY
        weighted_moments(points, n, weights, group.means[i, c], covariance)
        pull = search.prior_weight / (search.prior_weight + total)
        for a in range(len(points)):
            for b in range(len(points)):
                covariance[a, b] += pull * (search.prior[c, a, b] - covariance[a, b])
    total = group.shares[i, 0] + group.shares[i, 1]
    for c in range(2):
        group.shares[i, c] /= total


@kernel
def _guided_mutation(kept: Floats, likelihoods: Floats, n: int) -> float:
    """Swap the least likely kept trial for the likeliest trimmed one while that gains. Return eq. 5."""
    while True:
        worst = best = -1
        total = 0.0
        for k in range(n):
            if kept[k]:
                total += likelihoods[k]
                if worst < 0 or likelihoods[k] < likelihoods[worst]:
                    worst = k
            elif best < 0 or likelihoods[k] > likelihoods[best]:
                best = k
        if best < 0 or not likelihoods[best] > likelihoods[worst]:
            return total
        kept[worst], kept[best] = 0.0, 1.0


@large_kernel
def _repair(kept: Floats, n: int, n_kept: int, rng: np.random.Generator) -> None:
    """Flip randomly chosen bits until exactly ``n_kept`` are set."""
    count = 0
    for k in range(n):
        count += int(kept[k])
    while count != n_kept:
        k = int(rng.random() * n)
        if kept[k] == (count > n_kept):
            count += -1 if kept[k] else 1
            kept[k] = 1 - kept[k]


@kernel
def _tournament(fitness: Floats, rng: np.random.Generator) -> int:
    first, second = int(rng.random() * len(fitness)), int(rng.random() * len(fitness))
    return second if fitness[second] > fitness[first] else first


@large_kernel
def _breed(search: Search, child: int, n: int, n_kept: int, rng: np.random.Generator) -> None:
    """One parent's mixture and the head of its bits, the tail of another's, repaired."""
    parents, children = search.parents, search.children
    mother, father = _tournament(parents.fitness, rng), _tournament(parents.fitness, rng)
    clone(parents, mother, children, child)
    for k in range(int(rng.random() * n), n):
        children.kept[child, k] = parents.kept[father, k]
    _repair(children.kept[child], n, n_kept, rng)


@large_kernel
def _develop(search: Search, group: Population, i: int, points: Floats, n: int, n_steps: int) -> None:
    """EM on the individual's own trials, then guided mutation."""
    for _ in range(n_steps):
        _m_step(search, group, i, points, n)
        _e_step(search, group, i, points, n)
    group.fitness[i] = _guided_mutation(group.kept[i], search.likelihoods, n)


@kernel
def _fittest(fitness: Floats) -> int:
    """The first that is best beyond rounding, so that the choice does not depend on the data's units."""
    best = 0
    for i in range(len(fitness)):
        if fitness[i] > fitness[best] + 1e-6:
            best = i
    return best


@large_kernel
def evolve(search: Search, points: Floats, n: int, n_kept: int, n_steps: int, rng: np.random.Generator) -> None:
    """Search from the mixtures in ``search.parents``, with ``n_steps`` of EM for each individual a cycle."""
    parents, children, size = search.parents, search.children, len(search.parents.fitness)
    for i in range(size):
        parents.shares[i, 0] = parents.shares[i, 1] = 0.5
        for k in range(n):
            parents.kept[i, k] = 1.0
        _repair(parents.kept[i], n, n_kept, rng)
        _e_step(search, parents, i, points, n)
        if i % 2 == 0:  # half start by trimming what their mixture finds unlikely, and half from random bits
            _guided_mutation(parents.kept[i], search.likelihoods, n)
        _develop(search, parents, i, points, n, n_steps)
    elite = _fittest(parents.fitness)
    search.best[0] = parents.fitness[elite]
    for cycle in range(1, len(search.best)):
        clone(parents, elite, children, 0)
        for i in range(size):
            if i:
                _breed(search, i, n, n_kept, rng)
            _develop(search, children, i, points, n, n_steps)
        if children.fitness[0] < parents.fitness[elite]:  # elitism
            clone(parents, elite, children, 0)
        for i in range(size):
            clone(children, i, parents, i)
        elite = _fittest(parents.fitness)
        search.best[cycle] = parents.fitness[elite]
    clone(parents, elite, parents, 0)
