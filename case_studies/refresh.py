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


def path_of(name):
    return HERE / f"{name}.ipynb"


def read(name):
    return nbformat.read(path_of(name), as_version=4)


def execute(notebook):
    """Run every cell in a new kernel of this Python, and keep nothing about the machine."""
    # With no folders to search, "python3" is this interpreter and not a kernel the user installed.
    manager = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    client = NotebookClient(
        notebook, manager, timeout=600, record_timing=False, coalesce_streams=True
    )
    with TemporaryDirectory() as scratch:
        if os.name == "posix":
            # Use private sockets, as ipykernel warns of unencrypted TCP.
            manager.transport = "ipc"
            manager.ip = os.path.join(scratch, "kernel")
        # An empty IPYTHONDIR keeps the user's start-up files out of the results.
        environment = os.environ | {"IPYTHONDIR": scratch}
        # The kernel starts in another folder, where a relative path would be wrong.
        if environment.get("EVWORKBENCH_DATA"):
            environment["EVWORKBENCH_DATA"] = os.path.abspath(environment["EVWORKBENCH_DATA"])
        client.execute(cwd=str(HERE), env=environment, cleanup_kc=True)
    notebook.metadata = {
        "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
        "language_info": {"name": "python"},
    }
    return notebook


def refresh(name):
    """Run a notebook and store it, unless a cell fails. Return whether it was stored."""
    try:
        notebook = execute(read(name))
    except CellExecutionError as error:
        print(f"{name}: left as it was. {error.ename}: {error.evalue}", file=sys.stderr)
        return False
    nbformat.write(notebook, path_of(name))
    print(f"{name}: refreshed")
    return True


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(NAMES))
    names = parser.parse_args().names or NAMES
    if not set(names) <= set(NAMES):
        parser.error(f"NAME is one of {', '.join(NAMES)}")
    were_stored = [refresh(name) for name in names]
    if not all(were_stored):
        sys.exit(1)


if __name__ == "__main__":
    main()
