"""A run across hosts, which are network namespaces joined by a bridge that leads nowhere else.

Workers preload this module, and the driver runs it as a program.
"""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from mcbe._ensemble.run import graph
from mcbe._ensemble.run.compute import Compute
from mcbe._ensemble.store import files
from tests.ensemble.run.support import ENVIRONMENT, TRIALS, assert_same_bits, done, run_troubled, wait_until

IP = shutil.which("ip", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
MODULE = "tests.ensemble.run.test_hosts"
HOSTS = ("driver", "1", "2", "3")
PROFILE = f"""
system = "slurm"
jobs = 3
[job]
cores = 1
memory = "2GB"
interface = "eth0"
worker_extra_args = ["--preload", "{MODULE}"]
"""
# Each job gets the next host, and the third waits until the test lets it in. Later ones stay in the queue.
SBATCH = """
number=1; until mkdir job.$number 2>/dev/null; do number=$((number + 1)); done
cp "$1" job.$number/script; set -m
if [ $number -le 3 ]; then
    (
        while [ $number = 3 ] && [ ! -e spare ]; do sleep 0.1; done
        HOST=$number exec {ip} netns exec {prefix}$number bash job.$number/script
    ) >job.$number/log 2>&1 </dev/null &
    echo $! >job.$number/group
fi
echo "Submitted batch job $number"
"""
IMPATIENT = {
    "DASK_DISTRIBUTED__SCHEDULER__WORKER_TTL": "15s",
    "DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "10s",
    "DASK_DISTRIBUTED__COMM__TIMEOUTS__TCP": "11s",
}
"""Dask would wait minutes for a silent host."""


def dask_setup(_worker):
    """The first job that is about to put its rows in place freezes at that moment."""
    rename = files._rename

    def frozen_once(old, new):
        try:
            Path("frozen").symlink_to(os.environ["HOST"])
        except FileExistsError:
            return rename(old, new)
        os.killpg(0, signal.SIGSTOP)
        try:
            return rename(old, new)
        finally:
            Path("tried").touch()

    files._rename = frozen_once


class Network:
    def __init__(self):
        self.prefix = f"mcbe-{os.getpid()}-"

    def ip(self, host, command):
        subprocess.run([IP, "-n", self.prefix + host, *command.split()], check=True)

    def plug(self, host, is_in=True):
        self.ip("switch", f"link set port-{host} {'master hub' if is_in else 'nomaster'}")


@pytest.fixture
def network():
    network = Network()
    with contextlib.ExitStack() as stack:
        for name in (network.prefix + host for host in ("switch", *HOSTS)):
            if not IP or subprocess.run([IP, "netns", "add", name], capture_output=True).returncode:
                pytest.skip("needs network namespaces: Linux with iproute2, as root")
            stack.callback(subprocess.run, [IP, "netns", "delete", name])
        network.ip("switch", "link add name hub up type bridge")
        for number, host in enumerate(HOSTS, 1):
            network.ip("switch", f"link add port-{host} up type veth peer eth0 netns {network.prefix}{host}")
            for command in (
                f"address add 192.0.2.{number}/24 dev eth0",
                "link set eth0 up",
                "link set lo up",
            ):
                network.ip(host, command)
            network.plug(host)
        yield network


@pytest.fixture
def driver(network, store, tmp_path):
    """A run whose queue cannot reach its jobs to cancel them."""
    commands = {"sbatch": SBATCH.format(ip=IP, prefix=network.prefix), "scancel": "", "squeue": ""}
    for name, script in commands.items():
        (tmp_path / name).write_text(f"#!/usr/bin/env bash\n{script}\n")
        (tmp_path / name).chmod(0o755)
    (tmp_path / "profile.toml").write_text(PROFILE)
    environment = ENVIRONMENT | IMPATIENT | {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}"}
    command = [IP, "netns", "exec", f"{network.prefix}driver", sys.executable, "-m", MODULE, store]
    process = psutil.Popen(command, env=environment, cwd=tmp_path, stderr=subprocess.PIPE, text=True)
    yield process
    for group in tmp_path.glob("job.*/group"):
        with contextlib.suppress(ProcessLookupError):
            os.killpg(int(group.read_text()), signal.SIGKILL)
    if process.poll() is None:
        process.kill()
    process.stderr.close()
    process.wait()


def test_hosts_that_are_cut_off_or_come_back_late_change_no_bit(
    network, driver, store, undisturbed, tmp_path
):
    wait_until(lambda: driver.poll() is not None or (tmp_path / "frozen").is_symlink())
    assert driver.poll() is None, driver.communicate()[1]
    late = str((tmp_path / "frozen").readlink())
    for host in "12":
        network.plug(host, False)
    assert done(store) < TRIALS
    (tmp_path / "spare").touch()
    errors = driver.communicate(timeout=240)[1]
    assert driver.returncode == 0, errors
    assert_same_bits(store, undisturbed)

    network.plug(late)  # It still means to write the few trials that it had, over the finished chunk.
    os.killpg(int((tmp_path / f"job.{late}" / "group").read_text()), signal.SIGCONT)
    wait_until((tmp_path / "tried").exists)
    assert_same_bits(store, undisturbed)


if __name__ == "__main__":
    graph._CHECKPOINT_SECONDS = 0
    run_troubled(sys.argv[1], compute=Compute(cluster="profile.toml"), seconds_per_task=0.2)
