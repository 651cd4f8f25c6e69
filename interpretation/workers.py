"""Naming a worker process so that, on its own machine, its death can be seen without waiting for a timeout."""

import os
import socket
from functools import cache
from pathlib import Path

import psutil


def worker_name() -> str:
    return f"{worker_group(os.getppid())}{os.getpid()}"


def worker_group(main_pid: int) -> str:
    """How the names of one Celery worker's processes begin."""
    return f"{_process_space()}/{main_pid}/"


def is_known_dead(name: str) -> bool:
    """False whenever there is doubt: a worker elsewhere is judged by its heartbeat alone."""
    space, _, pid = name.rsplit("/", 2)
    if space != _process_space():
        return False
    try:
        return bool(psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE)
    except psutil.NoSuchProcess:
        return not psutil.pid_exists(int(pid))
    except psutil.AccessDenied:
        return False


@cache
def _process_space() -> str:
    """The same for two processes only if a pid means the same to both. Containers may share a host name."""
    try:
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return f"{socket.gethostname()}/{boot}/{Path('/proc/self/ns/pid').stat().st_ino}"
    except OSError:
        return f"{socket.gethostname()}/{int(psutil.boot_time())}"
