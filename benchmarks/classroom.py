"""Thirty visitors on one loopback server, then its memory over a hundred pages.

The visitors speak Bokeh's websocket protocol directly: thirty browsers would take both cores for themselves.
"""

import asyncio
import json
import re
import time
from typing import Any

import numpy as np
import psutil
from report import show_targets
from scipy.special import ndtr
from tornado.httpclient import AsyncHTTPClient
from tornado.websocket import websocket_connect

from driving import serving  # isort: skip

N_VISITORS, N_CHANGES, PERIOD = 30, 15, 2.0


def _entries(**values: Any) -> dict[str, Any]:
    return {"type": "map", "entries": list(values.items())}


def _fields(mapping: dict[str, Any]) -> dict[str, Any]:
    return dict(mapping.get("entries", []))


class Visitor:
    async def open(self, address: str, query: str = "") -> "Visitor":
        html = (await AsyncHTTPClient().fetch(address + query, request_timeout=120)).body.decode()
        token = re.findall(r'"token":\s*"([^"]+)"', html)[0]
        self.socket = await websocket_connect(address.replace("http", "ws") + "ws", subprotocols=["bokeh", token])
        await self.receive("ACK")
        await self.send("PULL-DOC-REQ", {})
        document = json.dumps(await self.receive("PULL-DOC-REPLY"))
        self.shell = re.findall(r'ReactiveESM", "id": "([^"]+)"', document)[0]
        await self.signal("document_ready", {"type": "map"})
        await self.ask(do="resend")
        return self

    async def send(self, kind: str, content: Any) -> None:
        for part in ({"msgid": str(time.time_ns()), "msgtype": kind}, {}, content):
            await self.socket.write_message(json.dumps(part))

    async def signal(self, name: str, values: Any) -> None:
        event = {"type": "event", "name": name, "values": values}
        await self.send(
            "PATCH-DOC", {"events": [{"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": event}]}
        )

    async def ask(self, **message: Any) -> None:
        await self.signal("data_event", _entries(model={"id": self.shell}, data=_entries(**message)))

    async def receive(self, kind: str) -> Any:
        while True:
            header, _, content = [json.loads(await self.socket.read_message()) for _ in range(3)]
            if header["msgtype"] == "ERROR":
                raise RuntimeError(content)
            if header["msgtype"] == kind:
                return content

    async def slide(self, r_cls: float) -> float:
        """Seconds until a scene with this visitor's own value arrives. Anyone else's is an error."""
        started = time.perf_counter()
        await self.ask(do="set", changes=_entries(r_cls=r_cls))
        while True:
            for change in (await self.receive("PATCH-DOC"))["events"]:
                message = _fields(_fields(change.get("msg_data", {}).get("values", {})).get("data", {}))
                if message.get("channel") == "scene":
                    elapsed, scene = time.perf_counter() - started, json.loads(message["text"])
                    if scene["run"] > 1:
                        if not np.isclose(scene["bayesError"], ndtr(-np.sqrt(2) * r_cls)):
                            raise RuntimeError("A visitor was sent a scene for another's settings.")
                        return elapsed


async def attend(visitor: Visitor, seed: int) -> list[float]:
    rng, delays = np.random.default_rng(seed), []
    await asyncio.sleep(rng.uniform(0, PERIOD))
    for _ in range(N_CHANGES):
        delays.append(await asyncio.wait_for(visitor.slide(rng.uniform(0.2, 1.4)), 30))
        await asyncio.sleep(max(PERIOD - delays[-1], 0))
    return delays


async def measure(address: str, server: psutil.Process) -> list[tuple[str, str, str]]:
    lecturer = await Visitor().open(address)
    while '"averages"' not in json.dumps(await lecturer.receive("PATCH-DOC")):  # they come once all is compiled
        pass
    visitors = [await Visitor().open(address) for _ in range(N_VISITORS)]
    alone = np.median([await visitors[0].slide(0.5 + i / 100) for i in range(20)])
    delays = 1e3 * np.concatenate(await asyncio.gather(*map(attend, visitors, range(N_VISITORS))))
    visitors.append(await Visitor().open(address, "?view=compare"))
    beside_study = 1e3 * np.array([await visitors[1].slide(0.2 + i / 100) for i in range(60)])
    for visitor in visitors:
        visitor.socket.close()

    memory = []
    for batch in range(4):
        for i in range(50):
            visitor = await Visitor().open(address)
            await asyncio.wait_for(visitor.slide(0.3 + batch / 8 + i / 400), 30)
            visitor.socket.close()
        await asyncio.sleep(25)  # the server keeps a closed page for 15 seconds
        memory.append(f"{server.memory_info().rss / 1e6:.0f}")
    median, slow = np.percentile(delays, [50, 95])
    response = f"{slow:.0f} ms (median {median:.0f}; one visitor alone {1e3 * alone:.0f})"
    return [
        (f"{N_VISITORS} visitors, {len(delays)} changes: 95th percentile", response, "500 ms"),
        ("One visitor while another runs a sweep: 95th percentile", f"{np.percentile(beside_study, 95):.0f} ms", ""),
        ("Memory after 50, 100, 150 and 200 closed pages", ", ".join(memory) + " MB", "level"),
    ]


if __name__ == "__main__":
    with serving(["explorer.cli", "--no-browser", "--port", "{port}"]) as (address, process):
        show_targets("A class on one server", asyncio.run(measure(address, psutil.Process(process.pid))))
