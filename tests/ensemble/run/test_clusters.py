"""What listens, who may connect, and what is checked on workers."""

import contextlib
import importlib
import io
import json
import logging
import os
import socket
import ssl
import stat
from pathlib import Path

import psutil
import pytest
from distributed import Client, Security
from distributed.deploy import Cluster
from threadpoolctl import threadpool_info

import mcbe
from mcbe._ensemble.run import clusters, compute
from mcbe._ensemble.run.clusters import connect_to_cluster
from mcbe._ensemble.run.compute import Compute, connect
from mcbe._ensemble.run.nodes import private_folder
from mcbe._ensemble.store.claim import Claim
from tests.ensemble.run.support import assert_same_bits, small


def listening():
    family = [psutil.Process(), *psutil.Process().children(recursive=True)]
    sockets = [found for process in family for found in process.net_connections("tcp")]
    return {found.laddr for found in sockets if found.status == psutil.CONN_LISTEN}


@pytest.fixture
def before():
    """What listens before the test."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        if server.getsockname() not in listening():
            pytest.skip("this system does not say which process listens on a port, as under Wine")
    return listening()


def blas_threads(_shared, _item):
    pools = threadpool_info()
    return {pool["num_threads"] for pool in pools}


def test_threads_listen_on_nothing_unless_a_dashboard_is_asked_for(before):
    with connect(Compute(2)) as pool:
        assert listening() == before
        assert pool.map(blas_threads, None, [0], unit="tasks") == [{1}]
    with connect(Compute(2, dashboard=True)):
        assert [address.ip for address in listening() - before] == ["127.0.0.1"]
    assert listening() == before


def test_processes_listen_only_on_loopback_and_only_for_the_runs_key(before):
    with connect(Compute(3, processes=1)) as pool:
        assert pool.threads == 3
        addresses, key = listening() - before, Path(pool.client.security.tls_client_key)
        assert [address.ip for address in addresses] == ["127.0.0.1"] * 3  # Scheduler, nanny and worker.
        for address in addresses:
            served = ssl.get_server_certificate(address, timeout=30)
            assert served == Path(pool.client.security.tls_ca_file).read_text()
        with pytest.raises(OSError, match="TLS"):
            Client(pool.client.scheduler.address, security=Security.temporary(), set_as_default=False)
        for nanny in (False, True):
            (kind,) = pool.client.run(lambda: ssl.SSLContext.sslsocket_class.__module__, nanny=nanny).values()
            assert kind == "mcbe._ensemble.run.tls"
        if os.name != "nt":
            assert stat.S_IMODE(key.parent.stat().st_mode) == 0o700
    assert listening() == before
    assert not key.exists()


def tls_pair(security):
    options = {"do_handshake_on_connect": False}
    near, far = socket.socketpair()
    near = security.get_listen_args("scheduler")["ssl_context"].wrap_socket(near, server_side=True, **options)
    far = security.get_connection_args("client")["ssl_context"].wrap_socket(far, **options)
    near.setblocking(False)
    far.setblocking(False)
    for end in [near, far] * 20:
        with contextlib.suppress(ssl.SSLWantReadError):
            end.do_handshake()
    with contextlib.suppress(ssl.SSLWantReadError):
        far.recv(1)
    return near, far


@pytest.mark.parametrize("use", [lambda end: end.recv(1), lambda end: end.send(b"x")], ids=["read", "write"])
def test_a_peer_that_leaves_does_not_break_another_connection(use):
    """With plain sockets this fails from Python 3.12, with a current OpenSSL."""
    with private_folder() as folder:
        (broken, leaver), healthy = tls_pair(folder.security), tls_pair(folder.security)
    leaver.close()
    for end in healthy:
        with contextlib.suppress(OSError):
            use(broken)
        with pytest.raises(ssl.SSLWantReadError):
            end.recv_into(bytearray(1))
    for end in (broken, *healthy):
        end.close()


@pytest.mark.parametrize(("long", "wanted"), [(True, 16), (False, 0)])
def test_a_large_node_gets_several_processes_for_long_work(long, wanted):
    assert compute._local_processes(Compute(64), long) == wanted


@pytest.fixture(scope="module")
def address():
    with connect_to_cluster(Compute(2)) as pool:
        yield pool.client.scheduler.address


def test_a_running_cluster_is_reached_by_its_file(address, store, undisturbed, tmp_path):
    (tmp_path / "scheduler.json").write_text(json.dumps({"address": address}))
    mcbe.run(small(), store, scheduler=tmp_path / "scheduler.json")
    assert_same_bits(store, undisturbed, slice(20))


def test_workers_with_other_software_are_refused_before_any_fit(address, store, monkeypatch):
    drivers = clusters.software() | {"mcbe": "0.0.1"}
    monkeypatch.setattr(clusters, "software", lambda: drivers)
    with pytest.raises(mcbe.McbeError, match=r"runs mcbe .*, not 0\.0\.1\. Start .* same Python environment"):
        mcbe.run(small(), store, scheduler=address)
    assert not store.exists()


def test_workers_that_cannot_see_the_store_are_refused_before_any_fit(address, store, monkeypatch):
    def elsewhere(claim):
        return Claim, (claim.store.parent / "local disk", claim.token)

    monkeypatch.setattr(Claim, "__reduce__", elsewhere)
    monkeypatch.delattr("mcbe._ensemble.trials.fitter.Fitter.fit")
    with pytest.raises(mcbe.McbeError, match="put it on a shared file system"):
        mcbe.run(small(), store, scheduler=address)
    with pytest.warns(mcbe.AssessmentWarning, match="20 of its 20 trials are missing"):
        mcbe.open(store)


class OnlyOnTheDriver:
    def __reduce__(self):
        return importlib.import_module, ("a_package_that_workers_lack",)


def test_workers_that_cannot_load_the_code_are_refused():
    with connect_to_cluster(Compute(1)) as pool, pytest.raises(mcbe.McbeError, match="cannot load this mcbe"):
        pool.check_workers(OnlyOnTheDriver())


@pytest.mark.parametrize("listener", ["distributed", ""], ids=["Dask's own handler", "logging.basicConfig"])
@pytest.mark.parametrize("processes", [0, 1])
def test_dask_prints_nothing_until_its_cluster_has_closed(monkeypatch, listener, processes):
    """Dask logs a traceback for each message to a worker that has gone, some while the cluster closes."""
    printed, closed, close = io.StringIO(), [], Cluster._close
    monkeypatch.setattr(logging.getLogger("distributed"), "propagate", True)
    monkeypatch.setattr(logging.getLogger(listener), "handlers", [logging.StreamHandler(printed)])

    async def close_noisily(cluster):
        await close(cluster)
        logging.getLogger("distributed.batched").error("Batched Comm Closed")
        closed.append(cluster)

    monkeypatch.setattr(Cluster, "_close", close_noisily)
    with connect_to_cluster(Compute(1), processes):
        logging.getLogger("the.users.own").error("mine")
    logging.getLogger("distributed").error("afterwards")
    assert closed
    assert printed.getvalue().split() == (["afterwards"] if listener else ["mine", "afterwards"])
