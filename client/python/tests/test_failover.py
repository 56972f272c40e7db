"""Leaders die and go silent, and the client notices nothing but a pause."""

import signal
from decimal import Decimal

import pytest
from conftest import PATIENCE, Cluster

from tamarack import Client, OutcomeUnknown, Refused, Unavailable, buy
from tamarack.v1.command_pb2 import Command


def bid(id: object) -> Command:
    return buy(str(id), "XYZ", 100, Decimal("9.90"), broker="A")


def open_ids(client: Client) -> list[str]:
    return [order.id for order in client.orders(broker="A")]


def test_commands_and_reports_come_once_each_across_killed_and_frozen_leaders(
    cluster: Cluster,
) -> None:
    with Client(cluster.addresses[cluster.leader()], timeout=PATIENCE) as client:
        session, reports = client.session("s"), client.reports(broker="A")
        for round, freezes in enumerate([False, True, False]):
            leader, ids = cluster.leader(), range(round * 3_000, (round + 1) * 3_000)
            pending = [session.send(bid(id)) for id in ids[:2_000]]
            pending[0].result()
            if freezes:
                cluster.nodes[leader].send_signal(signal.SIGSTOP)
            else:
                cluster.kill(leader)
            pending += [session.send(bid(id)) for id in ids[2_000:]]
            # A second application would be rejected as a duplicate id.
            assert {outcome.result().status for outcome in pending} == {"accepted"}
            for id in ids:
                report = reports.next(PATIENCE)
                assert (report.sequence, report.accepted.order.client_order_id) == (id + 1, str(id))
            if freezes:
                cluster.nodes[leader].send_signal(signal.SIGCONT)
            cluster.start_all()
        assert open_ids(client) == [str(id) for id in range(9_000)]

        first = client.submit(bid("once"), request_id="r")
        cluster.kill(cluster.leader())
        assert client.submit(bid("once"), request_id="r") == first
        assert client.submit(bid("once")).reason == "duplicate_order_id"


def test_without_a_majority_the_deadline_tells_the_truth(cluster: Cluster) -> None:
    with Client(cluster.addresses, timeout=2) as client:
        session, leader = client.session("s"), cluster.leader()
        cluster.kill(*{0, 1, 2} - {leader})
        in_doubt = session.send(bid("in-doubt")).exception()
        assert isinstance(in_doubt, OutcomeUnknown | Unavailable)
        with pytest.raises(Unavailable):
            session.execute(bid("never-sent"))
        assert client.statistics("XYZ", local=True).board_lot == 100

        cluster.start_all()
        assert session.execute(bid("later")).status == "accepted"
        allowed = {"in-doubt"} if isinstance(in_doubt, OutcomeUnknown) else set()
        assert set(open_ids(client)) - allowed == {"later"}


def test_another_cluster_at_the_same_addresses_is_refused(cluster: Cluster) -> None:
    with Client(cluster.addresses, timeout=PATIENCE) as client:
        cluster.kill(0, 1, 2)
        cluster.start_all(data="other")
        with pytest.raises(Refused) as refusal:
            client.symbols()
        assert refusal.value.reason == "OTHER_CLUSTER"
