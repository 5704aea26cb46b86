"""What the recursion needs to know of a family of baseline increments L(lambda)."""

from ..checks import Floats, Numbers

# The forms of L that the compiled kernels know. A and B depend on lambda alone, and the features
# f on the observation alone.
BETTING = 0  # L = A + B f[0], with A + B = 1 and A, B, f[0] >= 0
EXPONENTIAL = 1  # log L = A f[0] + B f[1]
BINARY = 2  # L = A if f[0] is 0, and B if it is 1
TABULATED = 3  # none of those, so the kernels are given log L itself


class Increments:
    """`log_increments` defines the family.

    One that has a closed `form` gives its `coefficients` and `features` too, which is faster.
    """

    form = TABULATED
    has_memory = False  # if so, `log_increments` must see each value once, and in order
    runs_user_code = False

    def log_increments(self, x: Floats, lambdas: Floats) -> Floats:
        """The table of log L, with a row for each x and a column for each lambda."""
        raise NotImplementedError

    def coefficients(self, lambdas: Floats) -> tuple[Floats, Floats]:
        """The form's A and B for each lambda."""
        return lambdas, lambdas

    def features(self, x: Numbers) -> tuple[Numbers, Numbers]:
        """The form's two features, of one observation or of an array of them."""
        raise NotImplementedError
