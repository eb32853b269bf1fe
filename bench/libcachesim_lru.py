"""Run libCacheSim's LRU over a CSV trace with its native reader and loop, and print the miss ratio.

Usage: libcachesim_lru.py TRACE BYTES.
"""

import sys

import libcachesim


def main(path: str, capacity: int) -> None:
    with open(path, encoding="utf-8") as trace:
        columns = trace.readline().strip().split(",")
        numbered = trace.readline().split(",")[columns.index("item")].isdigit()
    params = libcachesim.ReaderInitParam(
        has_header=True, has_header_set=True, obj_id_is_num=numbered, obj_id_is_num_set=True
    )
    params.time_field = columns.index("time") + 1
    params.obj_id_field = columns.index("item") + 1
    params.obj_size_field = columns.index("size") + 1
    reader = libcachesim.TraceReader(path, libcachesim.TraceType.CSV_TRACE, params)
    # The default table of 2^24 buckets would only slow it down on a catalog of thousands.
    miss_ratio, _ = libcachesim.LRU(capacity, hashpower=16).process_trace(reader)
    print(miss_ratio)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
