"""Follow Foresite's demand topic and print a line for each horizon of each forecast.

It gives the sessions and bytes that the region expects, its most wanted title and, where flows are
known, its busiest link.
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
    if envelope.get("Version") != VERSION or envelope.get("Table") != "demand":
        raise ValueError(f"not a demand table of version {VERSION}")
    if len(body) != int(envelope["Bytes"]) or zlib.crc32(body) != int(envelope["Checksum"]):
        raise ValueError("the body does not match its length and checksum")
    return Part(
        region=envelope["Region"],
        log=envelope.get("Log", ""),
        epoch=int(envelope["Epoch"]),
        through=int(envelope["Through"]),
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


def quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def highest(rows: pa.Table, level: str, column: str) -> pa.Table:
    """Keep the level's row with the highest value in a column, or none if none is above zero."""
    found = rows.filter((pc.field("level") == level) & (pc.field(column) > 0))
    return found.sort_by([(column, "descending")]).slice(0, 1)


def describe(region: str, rows: pa.Table) -> Iterator[str]:
    """Give a line for each horizon of a snapshot."""
    for whole in rows.filter(pc.field("level") == "region").to_pylist():
        line = (
            f"{quoted(region)} from {whole['time']} for {whole['horizon']} s: "
            f"{whole['requests']:.1f} sessions ({whole['low']:.1f} to {whole['high']:.1f}), "
            f"{whole['bytes'] / 1e9:.2f} GB"
        )
        span = rows.filter(pc.field("horizon") == whole["horizon"])
        for title in highest(span, "title", "requests").to_pylist():
            line += f"; most for {quoted(title['title'])} at {quoted(title['site'])}"
        for link in highest(span, "link", "bytes").to_pylist():
            line += f"; busiest link {quoted(link['link'])}"
        yield line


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
    parser.add_argument("--topic", default="foresite.demand", help="topic to read")
    parser.add_argument("--group", default="demand-example", help="consumer group")
    args = parser.parse_args()
    signal.signal(signal.SIGTERM, signal.default_int_handler)

    settings = {"bootstrap.servers": args.brokers, "group.id": args.group, "auto.offset.reset": "earliest"}
    regions: dict[tuple[str, str], Region] = {}  # by log too: offsets of different logs do not compare
    with closing(Consumer(settings)) as consumer, suppress(KeyboardInterrupt):
        consumer.subscribe([args.topic])
        for part in read_parts(consumer):
            rows = regions.setdefault((part.region, part.log), Region()).add(part)
            if rows is not None:
                print(*describe(part.region, rows), sep="\n", flush=True)


if __name__ == "__main__":
    main()
