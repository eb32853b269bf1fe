"""Follow Foresite's forecasts and print a line for each.

It says how many requests the region expects, its most wanted item and its busiest link.
"""

import argparse
import json
import signal
import sys
import zlib
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, field
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.compute as pc
from confluent_kafka import Consumer, Message

VERSION = "1"


@dataclass
class Part:
    """One message: a part of a region's forecast."""

    region: str
    log: str
    epoch: int
    through: int
    clock: int
    number: int
    count: int
    snapshot: bool
    rows: pa.Table


def decode(message: Message) -> Part:
    """Check a message against the envelope in its headers, and read its Arrow body."""
    envelope = {
        key.removeprefix("Foresite-"): unquote(value or "")
        for key, value in dict(message.headers() or []).items()
    }
    body = message.value() or b""
    if envelope.get("Version") != VERSION or envelope.get("Table") != "forecasts":
        raise ValueError(f"not a forecast of version {VERSION}")
    if len(body) != int(envelope["Bytes"]) or zlib.crc32(body) != int(envelope["Checksum"]):
        raise ValueError("the body does not match its length and checksum")
    return Part(
        region=envelope["Region"],
        log=envelope.get("Log", ""),
        epoch=int(envelope["Epoch"]),
        through=int(envelope["Through"]),
        clock=int(envelope["Clock"]),
        number=int(envelope["Part"]),
        count=int(envelope["Parts"]),
        snapshot=envelope["Snapshot"] == "true",
        rows=pa.ipc.open_stream(body).read_all(),
    )


@dataclass
class Region:
    """Joins the parts of a region's snapshots. Parts and whole snapshots can come twice."""

    done: int = -1
    pending: dict[tuple[int, int], dict[int, pa.Table]] = field(default_factory=dict)

    def add(self, part: Part) -> pa.Table | None:
        """Return a snapshot when its last part has come, unless a newer one is already whole."""
        if not part.snapshot or part.through <= self.done:
            return None
        parts = self.pending.setdefault((part.epoch, part.through), {})
        parts[part.number] = part.rows
        if len(parts) < part.count:
            return None
        self.done = part.through
        self.pending.clear()
        return pa.concat_tables(parts[number] for number in sorted(parts))


def highest(rows: pa.Table, column: str) -> str:
    """Quote a column of the row that has the highest value."""
    top = rows.sort_by([("value", "descending")]).slice(0, 1).to_pylist()
    return json.dumps(top[0][column] if top else "", ensure_ascii=False)


def describe(part: Part, rows: pa.Table) -> str:
    demand = rows.filter(pc.field("kind") == "demand")
    load = rows.filter(pc.field("kind") == "load")
    requests = pc.sum(demand["value"], min_count=0).as_py()
    return (
        f"{json.dumps(part.region, ensure_ascii=False)} at {part.clock}: {requests:.1f} requests, "
        f"most for {highest(demand, 'item')} at {highest(demand, 'site')}; "
        f"busiest link {highest(load, 'link')}"
    )


def read_parts(consumer: Consumer) -> Iterator[Part]:
    while True:
        message = consumer.poll(1)
        if message is None:
            continue
        if message.error():
            print(message.error(), file=sys.stderr)
            continue
        try:
            yield decode(message)
        except (KeyError, ValueError) as error:
            place = f"offset {message.offset()} of partition {message.partition()}"
            print(f"skipping {place}: {error}", file=sys.stderr)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--brokers", default="127.0.0.1:9092", help="Kafka brokers, separated by commas")
    parser.add_argument("--topic", default="foresite.forecasts", help="topic to read")
    parser.add_argument("--group", default="forecast-example", help="consumer group")
    args = parser.parse_args()
    signal.signal(signal.SIGTERM, signal.default_int_handler)

    settings = {"bootstrap.servers": args.brokers, "group.id": args.group, "auto.offset.reset": "earliest"}
    regions: dict[tuple[str, str], Region] = {}  # by log too: offsets of different logs do not compare
    with closing(Consumer(settings)) as consumer, suppress(KeyboardInterrupt):
        consumer.subscribe([args.topic])
        for part in read_parts(consumer):
            rows = regions.setdefault((part.region, part.log), Region()).add(part)
            if rows is not None:
                print(describe(part, rows), flush=True)


if __name__ == "__main__":
    main()
