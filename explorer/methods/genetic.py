"""Search for the trials that a mixture of two Gaussians should be fitted to, by the genetic algorithm of Wang et al.

Outliers pull a mixture away from the classes, so it is fitted to only ``n_kept`` of the n trials. The aim is the
choice with the highest *trimmed log likelihood*: the sum of log p(x) over the kept trials (the paper's eq. 5).

An *individual* is a keep-or-trim bit for each trial, with a mixture. Its *fitness* is its trimmed log likelihood. In
each cycle of ``evolve``, the best individual survives, and every other is replaced by a child:

1. Selection: each of two parents is the fitter of two random individuals.
2. Crossover: the child has one parent's bits up to a random point, and the other's from there.
3. Repair: random bits are flipped until exactly ``n_kept`` are set.
4. EM refits the mixture to the kept trials.
5. Guided mutation: kept trials are swapped for trimmed ones that the mixture finds likelier.

For example, this individual keeps a trial of log likelihood -9, and trims one of -2. Guided mutation swaps the two,
which raises its fitness from -13 to -6:

>>> kept, log_likelihoods = np.array([1.0, 1.0, 0.0, 1.0]), np.array([-1.0, -9.0, -2.0, -3.0])
>>> float(_guided_mutation(kept, log_likelihoods, 4)), kept.tolist()
(-6.0, [1.0, 0.0, 1.0, 1.0])

Throughout, ``points`` holds a trial in each column, and only its first ``n`` columns are in use.
"""

import math
from typing import NamedTuple

import numpy as np

from explorer.checks import Floats
from explorer.methods.compiled import kernel, large_kernel
from explorer.methods.gaussian import MIN_TOTAL_WEIGHT, cholesky, copy, log_density, normalise_logs, weighted_moments

FITNESS_TOLERANCE = 1e-6  # log likelihoods that are closer than this differ only by rounding


class Population(NamedTuple):
    """The individuals of one generation, a row each."""

    kept: Floats  # (size, n): 1 keeps a trial and 0 trims it
    means: Floats  # (size, 2, d)
    covariances: Floats  # (size, 2, d, d)
    memberships: Floats  # (size, 2, n): each Gaussian's responsibility for each trial
    fitness: Floats  # (size,): the trimmed log likelihood
    shares: Floats = np.zeros((0, 2))  # (size, 2): the mixing weights. Pickles of release 0.1 have none


class Search(NamedTuple):
    """A search's state and working space. When it ends, the best individual is row 0 of ``parents``."""

    parents: Population
    children: Population
    prior: Floats  # (2, d, d): the covariances that each fit is drawn towards
    prior_weight: float  # how many trials the prior counts as
    floor: float  # the least ridge on a covariance, as in Estimate
    likelihoods: Floats  # (n,): each trial's log likelihood in the latest E-step
    scratch: Floats  # (d, n)
    lower: Floats  # (d, d): scratch space for a Cholesky factor
    best: Floats  # (n_cycles + 1,): the best fitness at the start and after each cycle
    fits_shares: bool = False  # whether the mixing weights are estimated. If not, they stay at one half


def _new_population(size: int, n: int, d: int) -> Population:
    return Population(
        kept=np.zeros((size, n)),
        means=np.zeros((size, 2, d)),
        covariances=np.zeros((size, 2, d, d)),
        memberships=np.zeros((size, 2, n)),
        fitness=np.zeros(size),
        shares=np.zeros((size, 2)),
    )


def new_search(
    size: int, n_cycles: int, n: int, prior: Floats, prior_weight: float, floor: float, *, fits_shares: bool = False
) -> Search:
    """Return a blank search, with ``size`` individuals and room for ``n`` trials."""
    d = prior.shape[1]
    return Search(
        parents=_new_population(size, n, d),
        children=_new_population(size, n, d),
        prior=prior.copy(),
        prior_weight=float(prior_weight),
        floor=floor,
        likelihoods=np.zeros(n),
        scratch=np.zeros((d, n)),
        lower=np.zeros((d, d)),
        best=np.zeros(n_cycles + 1),
        fits_shares=fits_shares,
    )


@large_kernel
def _copy_individual(source: Population, i: int, target: Population, j: int) -> None:
    """Copy individual i of ``source`` over individual j of ``target``."""
    copy(source.kept[i], target.kept[j])
    copy(source.means[i], target.means[j])
    copy(source.covariances[i], target.covariances[j])
    copy(source.memberships[i], target.memberships[j])
    copy(source.shares[i], target.shares[j])
    target.fitness[j] = source.fitness[i]


@large_kernel
def _e_step(search: Search, population: Population, i: int, points: Floats, n: int) -> None:
    """Set individual i's responsibilities, and ``search.likelihoods``, for every trial, whether kept or not."""
    memberships = population.memberships[i]  # log joint densities, until they are normalised
    for c in range(2):
        cholesky(population.covariances[i, c], search.floor, search.lower)
        log_density(points, n, population.means[i, c], search.lower, search.scratch, memberships[c])
        log_double_share = math.log(2 * population.shares[i, c])  # exactly 0 for equal mixing weights
        for k in range(n):
            memberships[c, k] += log_double_share
    # This takes out that factor of 2, and puts in the constant that log_density omits.
    constant = math.log(2) + len(points) / 2 * math.log(2 * math.pi)
    # p(x) = p(x, c) / P(c | x) for either Gaussian c. The likelier one is used, because it cannot underflow.
    for k in range(n):
        search.likelihoods[k] = max(memberships[0, k], memberships[1, k]) - constant
    normalise_logs(memberships, n)
    for k in range(n):
        search.likelihoods[k] -= math.log(max(memberships[0, k], memberships[1, k]))


@large_kernel
def _m_step(search: Search, population: Population, i: int, points: Floats, n: int) -> None:
    """Refit individual i's mixture to its kept trials. The prior stops a Gaussian from collapsing onto a few."""
    weights = search.scratch[0]
    for c in range(2):
        total_weight = 0.0
        covariance = population.covariances[i, c]
        for k in range(n):
            weights[k] = population.kept[i, k] * population.memberships[i, c, k]
            total_weight += weights[k]
        if search.fits_shares:
            population.shares[i, c] = total_weight + MIN_TOTAL_WEIGHT  # never zero, as the E-step takes its log
        weighted_moments(points, n, weights, population.means[i, c], covariance)
        shrinkage = search.prior_weight / (search.prior_weight + total_weight)
        for row in range(len(points)):
            for column in range(len(points)):
                covariance[row, column] += shrinkage * (search.prior[c, row, column] - covariance[row, column])
    total_share = population.shares[i, 0] + population.shares[i, 1]
    for c in range(2):
        population.shares[i, c] /= total_share


@kernel
def _guided_mutation(kept: Floats, log_likelihoods: Floats, n: int) -> float:
    """Swap the least likely kept trial for the likeliest trimmed one, for as long as that helps. Return the fitness."""
    while True:
        worst_kept = -1
        best_trimmed = -1
        fitness = 0.0
        for k in range(n):
            if kept[k]:
                fitness += log_likelihoods[k]
                if worst_kept < 0 or log_likelihoods[k] < log_likelihoods[worst_kept]:
                    worst_kept = k
            elif best_trimmed < 0 or log_likelihoods[k] > log_likelihoods[best_trimmed]:
                best_trimmed = k
        # "not >" also ends the loop on a NaN, which "<=" would not.
        if best_trimmed < 0 or not log_likelihoods[best_trimmed] > log_likelihoods[worst_kept]:
            return fitness
        kept[worst_kept] = 0.0
        kept[best_trimmed] = 1.0


@large_kernel
def _repair(kept: Floats, n: int, n_kept: int, rng: np.random.Generator) -> None:
    """Flip randomly chosen bits until exactly ``n_kept`` are set."""
    n_set = 0
    for k in range(n):
        n_set += int(kept[k])
    while n_set != n_kept:
        k = int(rng.random() * n)
        if n_set > n_kept and kept[k]:
            kept[k] = 0.0
            n_set -= 1
        elif n_set < n_kept and not kept[k]:
            kept[k] = 1.0
            n_set += 1


@kernel
def _tournament(fitness: Floats, rng: np.random.Generator) -> int:
    """Return the index of the fitter of two random individuals."""
    first = int(rng.random() * len(fitness))
    second = int(rng.random() * len(fitness))
    return second if fitness[second] > fitness[first] else first


@large_kernel
def _breed(search: Search, child: int, n: int, n_kept: int, rng: np.random.Generator) -> None:
    """Make row ``child`` of the children by selection, crossover and repair. It starts with its mother's mixture."""
    parents = search.parents
    children = search.children
    mother = _tournament(parents.fitness, rng)
    father = _tournament(parents.fitness, rng)
    _copy_individual(parents, mother, children, child)
    crossover_point = int(rng.random() * n)
    for k in range(crossover_point, n):
        children.kept[child, k] = parents.kept[father, k]
    _repair(children.kept[child], n, n_kept, rng)


@large_kernel
def _fit_and_mutate(search: Search, population: Population, i: int, points: Floats, n: int, n_em_steps: int) -> None:
    """Run EM on individual i's kept trials, then guided mutation, and set its fitness."""
    for _ in range(n_em_steps):
        _m_step(search, population, i, points, n)
        _e_step(search, population, i, points, n)
    population.fitness[i] = _guided_mutation(population.kept[i], search.likelihoods, n)


@kernel
def _fittest(fitness: Floats) -> int:
    """Return the index of the best individual. A near tie goes to the first, so the data's units cannot decide it."""
    best = 0
    for i in range(len(fitness)):
        if fitness[i] > fitness[best] + FITNESS_TOLERANCE:
            best = i
    return best


@large_kernel
def evolve(search: Search, points: Floats, n: int, n_kept: int, n_em_steps: int, rng: np.random.Generator) -> None:
    """Run the search from the means and covariances in ``search.parents``, and leave the best individual in row 0."""
    parents = search.parents
    children = search.children
    size = len(parents.fitness)

    for i in range(size):
        parents.shares[i, 0] = parents.shares[i, 1] = 0.5
        for k in range(n):
            parents.kept[i, k] = 1.0
        _repair(parents.kept[i], n, n_kept, rng)  # trims at random
        _e_step(search, parents, i, points, n)
        if i % 2 == 0:  # half of the individuals start instead by trimming what their mixture finds unlikely
            _guided_mutation(parents.kept[i], search.likelihoods, n)
        _fit_and_mutate(search, parents, i, points, n, n_em_steps)
    elite = _fittest(parents.fitness)
    search.best[0] = parents.fitness[elite]

    for cycle in range(1, len(search.best)):
        _copy_individual(parents, elite, children, 0)
        for i in range(size):
            if i > 0:
                _breed(search, i, n, n_kept, rng)
            _fit_and_mutate(search, children, i, points, n, n_em_steps)
        if children.fitness[0] < parents.fitness[elite]:  # more EM made the elite worse, so it survives as it was
            _copy_individual(parents, elite, children, 0)
        for i in range(size):
            _copy_individual(children, i, parents, i)
        elite = _fittest(parents.fitness)
        search.best[cycle] = parents.fitness[elite]
    _copy_individual(parents, elite, parents, 0)
