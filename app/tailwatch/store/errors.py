"""What can go wrong between the service and Redis."""


class UnavailableError(Exception):
    """Redis is away, full or failing over. The same request may work later."""


class BusyError(Exception):
    """More is being asked than can be done. The same request may work later."""


class StoreError(Exception):
    """The store cannot be used as it is set up, and waiting will not help."""


class StaleError(Exception):
    """The log does not continue from the state in memory, which must be loaded anew."""
