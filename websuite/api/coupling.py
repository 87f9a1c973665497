"""The kernels and conduits of a coupled run."""

from fastapi import APIRouter

from life_engine.coupling.description.status import Coupling
from services.runs import coupling
from websuite.api.callers import Calling, PathId

router = APIRouter(prefix="/runs/{id}", tags=["Runs"])


@router.get("/coupling")
def read_coupling(caller: Calling, id: PathId) -> Coupling | None:
    """Get the graph, each kernel's scale, and which kernel waits for which. Null unless the model is coupled."""
    return coupling.read(caller, id)


@router.post("/swaps", status_code=204)
def swap_kernel(caller: Calling, id: PathId, form: coupling.SwapForm) -> None:
    """Have a kernel hand its state to one of its alternatives, at its next step. The run's `coupling` shows when."""
    coupling.swap(caller, id, form)
