import nbformat
import psutil
import pytest
from jupyter_client.manager import start_new_kernel
from nbclient import NotebookClient

from tests.conftest import ROOT
from tests.test_workers import survivors

pytestmark = pytest.mark.examples


@pytest.mark.parametrize("path", sorted((ROOT / "pipelines").glob("*.ipynb")), ids=lambda p: p.stem)
def test_a_notebook_runs_and_draws(path):
    notebook = nbformat.read(path, as_version=4)
    environment = {k: v for k, v in psutil.Process().environ().items() if k != "MPLBACKEND"}
    NotebookClient(notebook, resources={"metadata": {"path": path.parent}}).execute(env=environment)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)


def test_interrupting_a_cell_leaves_the_kernel_alive_and_no_worker(strut_scan):
    manager, client = start_new_kernel()
    kernel, family = psutil.Process(manager.provisioner.pid), []

    def interrupt(message):
        if "Rating profiles 1" in message["content"].get("text", "") and not family:
            family.extend(kernel.children(recursive=True))
            manager.interrupt_kernel()

    def run(code):
        reply = client.execute_interactive(code, output_hook=interrupt, timeout=240)["content"]
        return reply.get("ename", reply["status"])

    try:
        # gmsh in the kernel's own process is what could take the interrupt handler away.
        solve = "f.solve_cracks(f.Outline([(0, 99), (50, 99), (99, 99)]), [f.Crack.radial(50, 99)])"
        assert run(f"import surfscan, surfscan.fracture as f; {solve}") == "ok"
        rate = f"surfscan.rate({str(strut_scan)!r}, profiles=120, cutoff='0.8mm', progress=print)"
        assert run(rate) == "KeyboardInterrupt"
        assert family
        assert survivors(family) == []
        assert run(solve) == "ok"
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
