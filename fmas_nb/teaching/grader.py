"""The process in which nbgrader runs and grades one notebook for `marking`.

It reports after each cell, so that what was earned outlives a notebook that has to be ended.
"""

import json
import sys
from pathlib import Path
from typing import Any


def grade(folder: Path, timeout: int) -> None:
    """Run `job.ipynb` in `work`, and add to `report`."""
    import nbformat
    from jupyter_client import AsyncKernelManager
    from jupyter_client.kernelspec import KernelSpecManager
    from nbclient.exceptions import DeadKernelError
    from nbclient.util import run_sync
    from nbgrader.preprocessors import Execute
    from nbgrader.utils import determine_grade, is_grade

    def report(**event: Any) -> None:
        with (folder / "report").open("a", encoding="utf-8") as file:
            print(json.dumps(event), file=file)

    class Reporting(Execute):
        def output(self, *_: Any) -> None:
            """Nothing that a cell shows is kept: there may be no end to it, and a warning must cost no point."""

        def on_cell_executed(self, cell: Any, execute_reply: Any, **_: Any) -> None:
            super().on_cell_executed(cell=cell, execute_reply=execute_reply)  # records an error
            if is_grade(cell):
                earned = determine_grade(cell)[0] if execute_reply["content"]["status"] != "aborted" else 0
                report(answer=cell.metadata.nbgrader.grade_id, earned=earned)
            elif cell.outputs:
                report(remark=f"code cell {cell.metadata.get('number', 0)}: {cell.outputs[0].ename[:60]}")

    manager = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))  # this Python
    runner = Reporting(
        timeout_func=lambda cell: None if "untimed" in cell.metadata else timeout,
        raise_on_iopub_timeout=False,
        store_widget_state=False,
    )
    try:
        runner.preprocess(
            nbformat.read(folder / "job.ipynb", 4), {"metadata": {"path": folder / "work"}}, manager
        )
    except DeadKernelError:
        report(remark="its kernel died")
    finally:
        if manager.has_kernel:
            run_sync(manager.shutdown_kernel)(now=True)


if __name__ == "__main__":
    grade(Path(sys.argv[1]), int(sys.argv[2]))
