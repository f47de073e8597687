"""The exceptions of the package's own."""

from ._scalars import Array


class Stopped(RuntimeError):
    """A limit ended the work. The exception carries what had been learnt by then.

    Attributes:
        limit: The option to raise: "max_rank", "max_products" or "max_memory".
        k_plus_at_least: A lower bound on the deviations above the tolerance.
        k_minus_at_least: A lower bound on the deviations below its negative.
        distance_between: From `nearest`, a lower and an upper bound on the distance, or None.
        products: The vectors that went through A and A*.
    """

    def __init__(
        self,
        message: str,
        limit: str,
        k_plus_at_least: int,
        k_minus_at_least: int,
        distance_between: tuple[float, float] | None,
        products: int,
    ) -> None:
        # Unpickling calls this again with `args`, as when a worker process raises it.
        super().__init__(
            message, limit, k_plus_at_least, k_minus_at_least, distance_between, products
        )
        self.limit = limit
        self.k_plus_at_least = k_plus_at_least
        self.k_minus_at_least = k_minus_at_least
        self.distance_between = distance_between
        self.products = products

    @property
    def rank_at_least(self) -> int:
        """A lower bound on the least rank."""
        return max(self.k_plus_at_least, self.k_minus_at_least)

    def __str__(self) -> str:
        return str(self.args[0])


class Incomplete(Stopped):
    """`eigs` found fewer eigenvalues than were asked for.

    Attributes:
        eigenvalues, eigenvectors, residuals: Of the pairs that meet the tolerance. A missing one
            may be more wanted than some of them.
        missing: How many more were asked for.
        limit: The argument to change: "max_products", "max_memory", "tol" if rounding errors are
            above it, or "k" if the other values are infinite.
    """

    def __init__(
        self,
        message: str,
        limit: str,
        products: int,
        eigenvalues: Array,
        eigenvectors: Array,
        residuals: Array,
        missing: int,
    ) -> None:
        super().__init__(message, limit, 0, 0, None, products)
        self.args = message, limit, products, eigenvalues, eigenvectors, residuals, missing
        self.eigenvalues = eigenvalues
        self.eigenvectors = eigenvectors
        self.residuals = residuals
        self.missing = missing
