"""Push and pull (Fan et al.): ignore the limits until the front is reached, then bring them back by degrees."""

import numpy as np

from designopt.solvers.published.moead_rules import Cdp
from designopt.solvers.search import Scores

IGNORING = 1e301  # above any violation but a failed design's
_PULL_FROM, _PULL_UNTIL = 0.3, 0.8  # shares of the run; the rest is spent on feasible designs alone
_PULL_POWER = 4  # most of the pull is spent on small violations, near the front


class PushPull(Cdp):
    _largest: float | None = None

    def prepare(self, progress: float, population: Scores) -> dict[str, float]:
        if progress < _PULL_FROM:
            self.epsilon = IGNORING
            return {}
        if self._largest is None:
            self._largest = float(population.violation.max(initial=0.0, where=np.isfinite(population.violation)))
        self.epsilon = self._largest * max(0.0, (_PULL_UNTIL - progress) / (_PULL_UNTIL - _PULL_FROM)) ** _PULL_POWER
        return {"ε": self.epsilon}
