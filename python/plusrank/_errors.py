"""The one exception of the package's own."""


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
