"""Run the case studies and store their outputs: python case_studies/refresh.py [NAME ...]."""

import argparse
import os
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError

HERE = Path(__file__).parent
NAMES = sorted(path.stem for path in HERE.glob("*.ipynb"))


def read(name):
    return nbformat.read(HERE / f"{name}.ipynb", as_version=4)


def execute(notebook):
    """Run every cell in a new kernel of this Python, and keep nothing about the machine."""
    # With no folders to search, "python3" is this interpreter and not a kernel the user installed.
    manager = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    client = NotebookClient(
        notebook, manager, timeout=600, record_timing=False, coalesce_streams=True
    )
    with TemporaryDirectory() as scratch:
        if os.name == "posix":  # private sockets: ipykernel warns of unencrypted TCP
            manager.transport, manager.ip = "ipc", os.path.join(scratch, "kernel")
        # An empty IPYTHONDIR keeps the user's start-up files out of the results.
        client.execute(cwd=str(HERE), env=os.environ | {"IPYTHONDIR": scratch}, cleanup_kc=True)
    notebook.metadata = {
        "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
        "language_info": {"name": "python"},
    }
    return notebook


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(NAMES))
    names = parser.parse_args().names or NAMES
    if not set(names) <= set(NAMES):
        parser.error(f"NAME is one of {', '.join(NAMES)}")
    if os.environ.get("EVWORKBENCH_DATA"):  # the kernel starts in another folder
        os.environ["EVWORKBENCH_DATA"] = os.path.abspath(os.environ["EVWORKBENCH_DATA"])
    failed = False
    for name in names:
        try:
            nbformat.write(execute(read(name)), HERE / f"{name}.ipynb")
        except CellExecutionError as error:
            print(f"{name}: left as it was. {error.ename}: {error.evalue}", file=sys.stderr)
            failed = True
        else:
            print(f"{name}: refreshed")
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
