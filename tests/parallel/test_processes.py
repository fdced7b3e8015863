"""Worker and helper processes: results keep their order, and no process outlives its use."""

import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor

import pytest

from evworkbench.parallel import threads
from evworkbench.parallel.executor import Executor

psutil = pytest.importorskip("psutil", reason="needs the grid extra")
posix_only = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals")
PATIENCE_SECONDS = 40  # only so that a failure does not hang; below the workers' idle timeouts

PARENTS = {
    "workers": """
from evworkbench.parallel.executor import Executor
list(Executor(2).as_completed(report_and_sleep, [()] * 8))
""",
    "helper": """
import threading
from evworkbench.parallel import threads
threads._this_process.acquire()
options = {"args": [report_and_sleep], "kwargs": {"use_helpers": True}}
threading.Thread(target=threads.run_exclusively, **options).start()
time.sleep(600)
""",
}
PRELUDE = """
import time
def report_and_sleep():
    print("working", flush=True)
    time.sleep(600)
"""


def is_running(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def survivors(processes):
    """Wait for the processes to end, and return those that do not."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while any(map(is_running, processes)) and time.monotonic() < deadline:
        time.sleep(0.05)
    return list(filter(is_running, processes))


def kill(pid):
    process = psutil.Process(pid)
    process.kill()
    assert not survivors([process])


def from_a_second_thread(function, *args):
    """Run a task as one of Dask's threads does while another thread is using this process."""
    with threads._this_process, ThreadPoolExecutor(1) as pool:
        return pool.submit(threads.run_exclusively, function, *args, use_helpers=True).result()


@pytest.mark.parametrize("workers", [1, 2])
def test_map_keeps_the_order_of_the_tasks(workers):
    tasks = [(base, 2) for base in range(7)]
    squares = Executor(workers).map(pow, tasks, progress=False, description="")
    assert squares == [0, 1, 4, 9, 16, 25, 36]


def test_a_killed_idle_worker_is_replaced():
    (pid,) = Executor(2).as_completed(os.getpid, [()])
    assert pid != os.getpid()
    kill(pid)
    assert pid not in list(Executor(2).as_completed(os.getpid, [()] * 4))


def test_the_tasks_of_a_worker_that_dies_are_repeated_once(tmp_path):
    def square(number):
        if number == 5 and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(1)
        return number**2

    squares = Executor(2).as_completed(square, ((number,) for number in range(12)))
    assert sorted(squares) == [number**2 for number in range(12)]
    assert (tmp_path / "died").exists()
    with pytest.raises(BrokenExecutor):
        list(Executor(2).as_completed(os._exit, [(1,)]))


def test_a_helper_is_reused_and_replaced_if_it_is_killed_while_idle():
    pid = from_a_second_thread(os.getpid)
    assert from_a_second_thread(os.getpid) == pid != os.getpid()
    kill(pid)
    assert from_a_second_thread(os.getpid) not in (pid, os.getpid())


def test_a_task_that_ends_its_helper_is_not_repeated_for_ever():
    from_a_second_thread(os.getpid)
    with pytest.raises(BrokenExecutor):
        from_a_second_thread(os._exit, 1)


def test_without_loky_threads_take_turns_in_this_process(monkeypatch):
    monkeypatch.setattr(threads, "ProcessPoolExecutor", None)
    started = threading.Event()

    def task():
        started.set()
        return threads.run_exclusively(os.getpid, use_helpers=True)

    with ThreadPoolExecutor(1) as pool:
        with threads._this_process:
            future = pool.submit(task)
            started.wait()
        assert future.result() == os.getpid()


@posix_only
@pytest.mark.parametrize("kind", PARENTS)
def test_a_terminated_parent_leaves_no_orphan(kind):
    command = [sys.executable, "-c", PRELUDE + PARENTS[kind]]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as parent:
        assert parent.stdout.readline().startswith(b"working")
        children = psutil.Process(parent.pid).children(recursive=True)
        parent.send_signal(signal.SIGTERM)
        parent.wait()
        orphans = survivors(children)
    for orphan in orphans:
        orphan.kill()
    assert children
    assert not orphans
