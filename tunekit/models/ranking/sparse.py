"""Forward selection of a few features and their products."""

from dataclasses import dataclass

import numpy as np

from tunekit.models.ranking.features import Features
from tunekit.problem.space import Array

Term = tuple[int, ...]
"""The features that are multiplied."""

_MOST_TERMS = 120
_PATIENCE = 12
_SHORTLIST = 12
_MOST_SLOPES_FOR_ALL_PAIRS = 64
_EXACT = 1e-6
_LEAST_FREEDOM = 5
_CLEAR = 6.0  # A squared t statistic


@dataclass(frozen=True)
class SparseFit:
    """A model of a target of variance 1."""

    terms: list[Term]
    coefficients: Array
    unexplained: float
    """The mean squared leave-one-out error."""
    detectable: float
    """The smallest slope that would have been taken in."""
    hints: Array
    """For each parameter, the best effect left out, times the probability that it is real."""


def fit_sparse(features: Features, table: Array, target: Array) -> SparseFit:
    """Add terms greedily, and keep those up to the best penalised leave-one-out error.

    A term pays for the number of rivals that it was picked from, as in the extended BIC. Many
    effects of like size hide each other from a greedy search, so a second one begins with what a
    fit of all slopes and bowls at once shows.
    """
    score, greedy = _search(_Path(features, table, target), ())
    seeds = _shown_by_full_fit(features, table, target)
    if all((seed,) in greedy.terms for seed in seeds):
        return greedy
    seeded_score, seeded = _search(_Path(features, table, target), seeds)
    return seeded if seeded_score > score else greedy


def _search(path: "_Path", first: tuple[int, ...]) -> tuple[float, SparseFit]:
    best, score, best_score = path.fit(), 0.0, 0.0
    most = min(_MOST_TERMS, max(1, 2 * len(path.target) // 3 - 1))
    for size in range(most):
        if size >= max(len(first), len(best.terms)) + _PATIENCE or path.error <= _EXACT:
            break
        before = path.error
        if (price := path.grow(first[size] if size < len(first) else None)) is None:
            break
        score += path.freedom * np.log(before / path.error) - price
        if score > best_score:
            best, best_score = path.fit(), score
    return best_score, best


def _shown_by_full_fit(features: Features, table: Array, target: Array) -> tuple[int, ...]:
    """The features with a clear coefficient, clearest first; slopes alone if rows are scarce."""
    for order in (2, 1):
        chosen = np.flatnonzero(features.order <= order)
        if (freedom := len(target) - len(chosen) - 1) >= _LEAST_FREEDOM:
            columns = table[:, chosen]
            inverse = np.linalg.inv(columns.T @ columns + _EXACT * np.eye(len(chosen)))
            coefficients = inverse @ (target @ columns)
            noise = max(np.sum((target - columns @ coefficients) ** 2) / freedom, _EXACT)
            clarity = coefficients**2 / (noise * np.diag(inverse))
            ranked = np.argsort(-clarity)[: np.sum(clarity > _CLEAR)]
            return tuple(chosen[ranked].tolist())
    return ()


class _Path:
    """A least-squares fit that grows by one term at a time, through Gram-Schmidt."""

    def __init__(self, features: Features, table: Array, target: Array) -> None:
        count = len(target)
        self.features, self.table, self.target = features, table, target
        self.terms: list[Term] = []
        self.columns = np.zeros((_MOST_TERMS, count))
        self.basis = np.zeros((_MOST_TERMS + 1, count))
        self.basis[0] = count**-0.5
        self.leverage = np.full(count, 1 / count)
        self.residual = target.copy()
        self.unused = np.sum(table**2, axis=0)
        """Each feature's squared length outside the span of the terms."""
        self.slopes = np.flatnonzero(features.order == 1)
        self.slope_table = table[:, self.slopes]
        self.slope_price = 2 * np.log(len(self.slopes)) + 2
        self.prices = self.slope_price + 3 * np.log(features.order)

    @property
    def freedom(self) -> int:
        return len(self.target) - len(self.terms) - 1

    @property
    def error(self) -> float:
        left_out = self.residual / np.maximum(1 - self.leverage, 1e-9)
        return max(float(np.mean(left_out**2)), _EXACT)

    def grow(self, forced: int | None) -> float | None:
        """Add this feature, or else the term that gains most for its price; give the price."""
        if forced is None:
            singles = np.argsort(self.prices - self._gains())[:_SHORTLIST]
            products, product_price = self._promising_products()
        else:
            singles, products, product_price = np.array([forced]), [], 0.0
        terms = [(int(feature),) for feature in singles] + products
        prices = np.concatenate([self.prices[singles], np.full(len(products), product_price)])
        columns = np.array([self.table[:, list(term)].prod(axis=1) for term in terms])
        basis = self.basis[: len(self.terms) + 1]
        fresh = columns - (columns @ basis.T) @ basis
        lengths = np.linalg.norm(fresh, axis=1)
        usable = lengths > 1e-4 * np.sqrt(len(self.target))
        if not usable.any():
            return None
        fresh /= np.where(usable, lengths, np.inf)[:, None]
        residuals = self.residual - (fresh @ self.residual)[:, None] * fresh
        left_out = residuals / np.maximum(1 - self.leverage - fresh**2, 1e-9)
        costs = self.freedom * np.log(np.maximum(np.mean(left_out**2, axis=1), _EXACT)) + prices
        pick = int(np.where(usable, costs, np.inf).argmin())
        self.columns[len(self.terms)] = columns[pick]
        self.terms.append(terms[pick])
        self.basis[len(self.terms)] = fresh[pick]
        self.residual = residuals[pick]
        self.leverage += fresh[pick] ** 2
        self.unused -= (fresh[pick] @ self.table) ** 2
        return float(prices[pick])

    def fit(self) -> SparseFit:
        size = len(self.terms)
        basis = self.basis[1 : size + 1]
        triangle = basis @ self.columns[:size].T
        coefficients = np.asarray(np.linalg.solve(triangle, basis @ self.target), dtype=float)
        noise, gains = self.error / max(self.freedom, 1), self._gains()
        chance_real = 1 / (1 + np.exp(np.minimum((self.prices + 2 - gains) / 2, 50)))
        hints = np.zeros(self.features.dim)
        np.maximum.at(hints, self.features.owner, chance_real * np.sqrt(gains * noise))
        detectable = float(np.sqrt((self.slope_price + 2) * noise))
        return SparseFit(list(self.terms), coefficients, self.error, detectable, hints)

    def _gains(self) -> Array:
        """Each feature's squared t statistic, were it added alone."""
        count = len(self.target)
        lengths = np.where(self.unused > 1e-8 * count, self.unused, np.inf)
        gains: Array = (self.residual @ self.table) ** 2 / lengths / self.error
        return gains

    def _promising_products(self) -> tuple[list[Term], float]:
        """The products of a slope with a term, slope or bowl that are most like the residual."""
        parents, columns = list(self.terms), self.columns[: len(self.terms)]
        if len(self.slopes) <= _MOST_SLOPES_FOR_ALL_PAIRS:
            simple = np.flatnonzero(self.features.order <= 2)
            parents += [(int(feature),) for feature in simple]
            columns = np.vstack([columns, self.table.T[simple]])
        if not parents:
            return [], 0.0
        likeness = np.abs((columns * self.residual) @ self.slope_table)
        likeness /= np.linalg.norm(columns, axis=1)[:, None] + 1e-12
        rows, slopes = np.unravel_index(np.argsort(-likeness, None)[:_SHORTLIST], likeness.shape)
        found = {
            tuple(sorted((*parents[row], int(self.slopes[slope]))))
            for row, slope in zip(rows, slopes, strict=True)
        }
        return sorted(found), float(2 * np.log(likeness.size) + 5)
