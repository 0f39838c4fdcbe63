"""The errors that a user can cause. Each carries one line that names the cause."""


class RpcError(Exception):
    """Base of the errors that the command line and the nodes print without a traceback."""


class InputError(RpcError, ValueError):
    """A value, key or file that cannot be used."""


class PlanningError(RpcError, RuntimeError):
    """No drivable path was found."""


class SetupError(RpcError, RuntimeError):
    """A package or process that the request needs is not there."""
