"""A synthetic shot, and writers of it in the layouts that instruments use."""

import struct

import numpy as np

DT, T0, COUNT = 2e-6, -1e-4, 300
TIME = T0 + DT * np.arange(COUNT)


def shot(delay=2e-4, seed=0, noise=2e-4):
    """One cycle of a 10 kHz drive, and a ringing response `delay` later."""
    sent = np.where((TIME >= 0) & (TIME <= 1e-4), 4 * np.sin(2e4 * np.pi * TIME), 0)
    late = np.maximum(TIME - delay, 0)
    received = 0.05 * np.sin(4e4 * np.pi * late) * np.exp(-late / 1e-4)
    return sent.round(6), (received + np.random.default_rng(seed).normal(0, noise, COUNT)).round(6)


SENT, RECEIVED = shot()


def rows(*columns, separator=",", form="{:.9g}", end=""):
    cells = zip(*columns, strict=True)
    return "".join(
        separator.join(c if isinstance(c, str) else form.format(c) for c in row) + end + "\n"
        for row in cells
    )


def plain(delay=2e-4, seed=0):
    return "time_s,sent_V,received_V\n" + rows(TIME, *shot(delay, seed))


def side_header(source, volts):
    settings = [f"Record Length,{COUNT:e},", f"Sample Interval,{DT:e},", "Trigger Point,50,", ",,",
                f"Source,{source},", "Vertical Units,V,", "Horizontal Units,s,"]  # fmt: skip
    return rows(settings + [",,"] * (COUNT - len(settings)), TIME, volts, end=",")


def save(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode("utf-8"))
    return path


def isf(counts, dtype=">i2", points=None):
    dtype = np.dtype(dtype)
    data = np.asarray(counts).astype(dtype).tobytes()
    form = {"i": "RI", "u": "RP", "f": "FP"}[dtype.kind]
    preamble = (
        f":WFMPRE:BYT_NR {dtype.itemsize};BIT_NR {8 * dtype.itemsize};ENCDG BINARY;BN_FMT {form};"
        f"BYT_OR {'MSB' if dtype.byteorder == '>' else 'LSB'};NR_PT {points or len(counts)};"
        'WFID "Ch2, DC coupling; 1 V/div";PT_FMT Y;XINCR 2.0E-6;'
        "PT_OFF 10;PT_ORDER LINEAR;XZERO -8.0E-5;"
        'XUNIT "s";YMULT 1.0E-3;YZERO 0.5;YOFF 4.0;YUNIT "V";:CURVE '
    )
    return f"{preamble}#{len(str(len(data)))}{len(data)}".encode() + data


def trc(counts, order="<", kind="i2", starts=(T0,), points=None):
    data = np.asarray(counts).astype(order + kind).tobytes()
    triggers = b"".join(struct.pack(order + "dd", 0, t) for t in starts) if starts[1:] else b""
    block = bytearray(b"WAVEDESC".ljust(16, b"\0") + b"LECROY_2_3".ljust(330, b"\0"))
    struct.pack_into(order + "hh", block, 32, kind == "i2", order == "<")
    struct.pack_into(order + "7i", block, 36, 346, 4, 0, len(triggers), 0, 0, len(data))
    struct.pack_into(order + "i", block, 116, points or len(counts))
    struct.pack_into(order + "i", block, 144, len(starts))
    struct.pack_into(order + "ff", block, 156, 0.125, 0.5)
    struct.pack_into(order + "fd", block, 176, DT, starts[0])
    return b"#9000000000" + bytes(block) + b"note" + triggers + data


def seg2(*traces):
    text = b"".join(
        struct.pack("<H", len(line) + 3) + line + b"\0"
        for line in (b"SAMPLE_INTERVAL 0.000002", b"DELAY -0.0001")
    )
    text = text.ljust(64, b"\0")
    blocks = [
        struct.pack("<HHIIB19x", 0x4422, 96, 8 * len(t), len(t), 5)
        + text
        + t.astype("<f8").tobytes()
        for t in traces
    ]
    first = 32 + 4 * len(traces) + 4
    pointers = np.cumsum([first, *map(len, blocks[:-1])]).astype("<u4").tobytes()
    head = struct.pack("<HHHHBccBcc18x", 0x3A55, 1, 4 * len(traces), len(traces),
                       1, b"\0", b"\0", 1, b"\n", b"\0")  # fmt: skip
    return head + pointers + bytes(4) + b"".join(blocks)


def assert_is_shot(record, *, t0=T0, has_sent=True):
    np.testing.assert_allclose(record.received, RECEIVED, atol=1e-7)
    np.testing.assert_allclose([record.dt, record.t0], [DT, t0], rtol=1e-6, atol=1e-13)
    if has_sent:
        np.testing.assert_allclose(record.sent, SENT, atol=1e-6)
    else:
        assert record.sent is None
