"""What the recursion needs to know of a family of baseline increments L(lambda)."""

import numpy as np

from ..checks import Floats, Numbers

# The forms of L that the compiled kernels know. A and B depend on lambda alone, and the features
# f on the observation alone.
BETTING = 0  # L = A + B f[0], with A + B = 1 and A, B, f[0] >= 0
EXPONENTIAL = 1  # log L = A f[0] + B f[1]
BINARY = 2  # L = A if f[0] is 0, and B if it is 1
TABULATED = 3  # none of those, so the kernels are given log L itself


class Increments:
    """A family is defined by `log_increments`, or by a closed `form`, which is faster.

    A closed form has `coefficients` and `features`. Ours also spell out `log_increments` as the
    paper's formula, and a test holds the two together.
    """

    form = TABULATED
    has_memory = False  # if so, `log_increments` must see each value once, and in order
    runs_user_code = False

    def __init_subclass__(cls, **options: bool) -> None:
        super().__init_subclass__(**options)
        own = vars(cls).keys()
        if own & {"form", "features", "s_and_v"} and "linear_feature" not in own:
            cls.linear_feature = None  # type: ignore[assignment, method-assign]

    @property
    def linear_feature(self) -> tuple[float, float] | None:
        """(origin, scale) if f[0] is (x - origin) * scale, and f[1] is 1 or unused.

        The kernels then take the values as they are. A subclass with features of its own does not
        inherit this.
        """
        return None

    def log_increments(self, x: Floats, lambdas: Floats) -> Floats:
        """The table of log L, with a row for each x and a column for each lambda."""
        if self.form == TABULATED:
            raise NotImplementedError(f"{type(self).__name__} needs log_increments, or a form.")
        a, b = self.coefficients(lambdas)
        first, second = self.features(x)
        if self.form == BETTING:
            return np.log(a + np.outer(first, b))
        if self.form == BINARY:
            return np.log(np.where(np.reshape(first, (-1, 1)), b, a))
        return np.outer(first, a) + np.outer(second, b)

    def coefficients(self, lambdas: Floats) -> tuple[Floats, Floats]:
        """The form's A and B for each lambda."""
        return lambdas, lambdas

    def features(self, x: Numbers) -> tuple[Numbers, Numbers]:
        """The form's two features, of one observation or of an array of them."""
        raise NotImplementedError
