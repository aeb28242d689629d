"""What the answers so far say about the sellers' costs.

Costs are taken to be log-logistic, either independent of the items' top values or proportional to
them. A grid of such laws is weighted by how well each explains who stayed and who left. A wrong
belief can cost revenue, but never truthfulness.
"""

from dataclasses import dataclass

import numpy as np

from solvers.market.arrays import Floats, Ints

_SPREADS = (0.1, 0.2, 0.35, 0.55, 1.0)
_USUAL_SPREAD, _SPREAD_DOUBT = 0.4, 0.6  # a log-normal prior
_LAWS = np.array([(tie, level, spread) for tie in (0, 1) for level in np.linspace(-2, 2, 21) for spread in _SPREADS])
_KEPT = 16  # of the likeliest laws
_WITNESSES = 400  # answers beyond this many add time and little else


def _below(laws: Floats, log_amount: Floats, log_top: Floats) -> Floats:
    """Return for each law the chance that the cost is at most the amount."""
    tie, level, spread = (column.reshape(-1, *[1] * log_amount.ndim) for column in laws.T)
    chance: Floats = 1 / (1 + np.exp(np.clip((level + tie * log_top - log_amount) / spread, -50, 50)))
    return chance


def _log(amounts: Ints) -> Floats:
    logs: Floats = np.log(amounts + 1e-3)
    return logs


@dataclass(frozen=True)
class Beliefs:
    laws: Floats
    weights: Floats
    log_top: Floats

    @classmethod
    def from_answers(cls, top: Ints, accepted: Ints, refused: Ints) -> "Beliefs":
        """Fit beliefs to each quote's lowest accepted offer and its refused one, which are -1 where there is none."""
        asked = np.flatnonzero(np.maximum(accepted, refused) >= 0)
        asked = asked[:: 1 + len(asked) // _WITNESSES]
        accepted = accepted[asked]
        refused = refused[asked]
        log_top = _log(top) - np.log(top[asked].mean())
        laws = _LAWS.copy()
        laws[:, 1] += np.median(_log(np.where(refused < 0, accepted, refused)))  # centre the levels on the answers
        # A cost lies above the refused offer, and at most at the accepted one.
        upper = np.where(accepted < 0, 1, _below(laws, _log(np.maximum(accepted, 0)), log_top[asked]))
        lower = np.where(refused < 0, 0, _below(laws, _log(np.maximum(refused, 0)), log_top[asked]))
        fit = np.log(np.maximum(upper - lower, 1e-9)).sum(axis=1)
        fit -= (np.log(laws[:, 2] / _USUAL_SPREAD) / _SPREAD_DOUBT) ** 2 / 2
        likeliest = np.argsort(-fit, kind="stable")[:_KEPT]
        weights = np.exp(fit[likeliest] - fit.max())
        return cls(laws[likeliest], weights / weights.sum(), log_top)

    def chances(self, quotes: Ints, offers: Ints) -> Floats:
        """Return the chance that each offer in a quote's row is accepted, given that the row's first offer was."""
        below = _below(self.laws, _log(offers), self.log_top[quotes, None])
        chances: Floats = (self.weights[:, None, None] * below / below[:, :, :1]).sum(axis=0)
        return chances
