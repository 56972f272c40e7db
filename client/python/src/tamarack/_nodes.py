"""The nodes that a client knows of, and the metadata that goes with every call to them.

A node that another has named may be out of reach, as from outside a Kubernetes cluster. The client
then asks the nodes that it can reach to pass its calls on.
"""

import re
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import grpc

_NODES_MAX = 64
_OUT_OF_REACH_SECONDS = 60
_CLUSTER = "tamarack-cluster"
_OPTIONS = (
    ("grpc.max_receive_message_length", 1 << 30),
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 500),
    # Without pings, an idle session would never leave a leader that has gone silent.
    ("grpc.keepalive_time_ms", 1_000),
    ("grpc.keepalive_timeout_ms", 3_000),
    ("grpc.http2.ping_timeout_ms", 3_000),
    ("grpc.http2.max_pings_without_data", 0),
    ("grpc.use_local_subchannel_pool", 1),
)


@dataclass
class Node:
    position: int
    address: str
    channel: grpc.Channel
    # It was given, or has answered.
    trusted: bool = False
    failed_at: float = float("-inf")

    @property
    def is_out_of_reach(self) -> bool:
        return not self.trusted and time.monotonic() < self.failed_at + _OUT_OF_REACH_SECONDS


class Nodes:
    def __init__(self, addresses: Sequence[str], token: str | None, ca: bytes | None) -> None:
        if not 1 <= len(addresses) <= _NODES_MAX:
            raise ValueError(f"give from 1 to {_NODES_MAX} addresses")
        if token is not None and not re.fullmatch("[ -~]+", token.strip()):
            raise ValueError("the token is not one line of printable ASCII")
        secure = ca is not None or any(it.strip().startswith("https://") for it in addresses)
        self._tls = grpc.ssl_channel_credentials(ca) if secure else None
        self._identity = {"authorization": f"Bearer {token.strip()}"} if token else {}
        self._all: list[Node] = []
        self._lock = threading.Lock()
        for address in addresses:
            node = self.learn(address)
            if node is None:
                raise ValueError(f"{address!r} is not an address; write HOST:PORT")
            node.trusted = True
        self.leader = self._all[0]

    def learn(self, address: str) -> Node | None:
        """The node at `address`, which is added if it is new, well formed and not one too many."""
        found = re.fullmatch(r"\s*(?:https?://)?((?:[\w.-]+|\[[\w:.]+\]):\d{1,5})/?\s*", address)
        if found is None:
            return None
        with self._lock:
            known = next((node for node in self._all if node.address == found[1]), None)
            if known or len(self._all) >= _NODES_MAX:
                return known
            self._all.append(Node(len(self._all), found[1], self._dial(found[1])))
            return self._all[-1]

    def after(self, position: int) -> Node:
        """The next node in turn that is worth trying. The first was given, so there is one."""
        later = (node for node in self._all[position + 1 :] if not node.is_out_of_reach)
        return next(later, self._all[0])

    def metadata(self) -> tuple[tuple[str, str], ...]:
        all_in_reach = not any(node.is_out_of_reach for node in self._all)
        return tuple(
            (self._identity | ({"tamarack-redirect": "1"} if all_in_reach else {})).items()
        )

    def note_cluster(self, call: Any) -> None:
        """Keeps to the first cluster that answers, which is what notices a restore."""
        if _CLUSTER not in self._identity:
            for key, value in call.initial_metadata() or ():
                if key == _CLUSTER:
                    self._identity.setdefault(key, value)

    def close(self) -> None:
        for node in self._all:
            node.channel.close()

    def _dial(self, address: str) -> grpc.Channel:
        target = f"dns:///{address}"
        if self._tls is None:
            return grpc.insecure_channel(target, _OPTIONS)
        return grpc.secure_channel(target, self._tls, _OPTIONS)
