"""What a contract remembers of the path: an extra axis of the grid, unless it is scaled away."""

from pricing_core import Average, Contract, Model
from solvers.path_state.average import Averaging
from solvers.path_state.base import PathState
from solvers.path_state.memory import Memory

__all__ = ["PathState", "path_state"]


def path_state(model: Model, contract: Contract) -> PathState:
    if isinstance(average := contract.observation, Average):
        return Averaging.of(model, contract, average)
    remembers = any(payment.memory for payment in contract.dated_payments)
    return Memory(contract) if remembers else PathState(contract)
