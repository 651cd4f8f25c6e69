"""Writes Outlook MSG files. A storage is a dict of names to streams (bytes) or storages."""

import struct

SECTOR, MINI_SECTOR = 512, 64
FREE, END, FAT_SECTOR = 0xFFFFFFFF, 0xFFFFFFFE, 0xFFFFFFFD
STORAGE, STREAM, ROOT = 1, 2, 5


def properties(values, *, header=8, recipients=(), attachments=()):
    """A value's Python type gives its MAPI type. A key may be (id, type) to give another."""
    fixed, storage = bytes(header), {}
    for key, value in values.items():
        if isinstance(value, int):
            fixed += struct.pack("<HHIQ", 0x0003, key, 0, value)
            continue
        key, kind = key if isinstance(key, tuple) else (key, {str: 0x1F, bytes: 0x102, dict: 0xD}[type(value)])
        storage[f"__substg1.0_{key:04X}{kind:04X}"] = value.encode("utf-16-le") if isinstance(value, str) else value
    for kind, children in (("recip", recipients), ("attach", attachments)):
        storage |= {f"__{kind}_version1.0_#{index:08X}": properties(child) for index, child in enumerate(children)}
    return storage | {"__properties_version1.0": fixed}


def msg(values, **children):
    return compound_file(properties(values, header=32, **children))


def compound_file(root):
    """For files under 64 KB whose streams are each under 4 KB, so that all of them sit in the mini stream."""
    entries, mini_fat, mini_stream = [], [], bytearray()

    def add(name, content, sibling):
        entry = {"name": name, "kind": STORAGE, "sibling": sibling, "child": FREE, "start": END, "size": 0}
        index = len(entries)
        entries.append(entry)
        if isinstance(content, dict):
            for child in content.items():
                entry["child"] = add(*child, entry["child"])
        else:
            entry.update(kind=STREAM, size=len(content), start=allocate(mini_fat, mini_stream, content, MINI_SECTOR))
        return index

    add("Root Entry", root, FREE)
    fat, body = [FAT_SECTOR], bytearray()
    entries[0].update(kind=ROOT, size=len(mini_stream), start=allocate(fat, body, mini_stream, SECTOR))
    mini_table = table(mini_fat)
    mini_start = allocate(fat, body, mini_table, SECTOR)
    directory_start = allocate(fat, body, b"".join(directory_entry(**entry) for entry in entries), SECTOR)
    header = bytes.fromhex("d0cf11e0a1b11ae1") + struct.pack("<16x5H10x", 0x3E, 3, 0xFFFE, 9, 6)
    header += struct.pack("<9I", 1, directory_start, 0, 4096, mini_start, len(mini_table) // SECTOR, END, 0, 0)
    return header.ljust(SECTOR, b"\xff") + table(fat) + body


def allocate(chain, body, content, size):
    start, count = len(chain), -(-len(content) // size)
    if not count:
        return END
    chain += [*range(start + 1, start + count), END]
    body += bytes(content).ljust(count * size, b"\0")
    return start


def table(chain):
    return struct.pack(f"<{len(chain)}I", *chain) + b"\xff" * (-4 * len(chain) % SECTOR)


def directory_entry(name, kind, sibling, child, start, size):
    encoded = name.encode("utf-16-le")
    return struct.pack("<64sHBB3I36xIQ", encoded, len(encoded) + 2, kind, 1, FREE, sibling, child, start, size)
