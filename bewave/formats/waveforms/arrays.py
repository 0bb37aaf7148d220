"""NumPy (.npy, .npz) and MATLAB (.mat) arrays. Nothing is ever unpickled."""

import io
import math
import struct
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from bewave.errors import InputError
from bewave.formats.headings import readings
from bewave.formats.text import LARGEST_FILE, check_size
from bewave.formats.waveforms import names
from bewave.formats.waveforms import text_header as keys
from bewave.formats.waveforms.columns import Series, to_segments
from bewave.formats.waveforms.model import (
    Channel,
    WaveFile,
    check_claim,
    check_samples,
    foreign_reader,
)
from bewave.formats.waveforms.time_axis import is_ramp
from bewave.units import Kind, is_usual_unit, to_si

Variables = Mapping[str, np.ndarray]

_MAT_COMPRESSED = 15
_MAT4_ITEM_SIZES = (8, 4, 4, 2, 2, 1)


def recognises(head: bytes) -> bool:
    return head.startswith((b"\x93NUMPY", b"MATLAB ")) or _is_npz(head) or _is_mat4(head)


def _is_npz(head: bytes) -> bool:
    name = head[30 : 30 + int.from_bytes(head[26:28], "little")]
    return head.startswith(b"PK\x03\x04") and name.endswith(b".npy")


def _is_mat4(head: bytes) -> bool:
    """Version 4, which PicoScope writes, has no signature but a strict first header."""
    if len(head) < 24:
        return False
    kind, rows, _, imaginary, length = struct.unpack_from("<5I", head)
    name = head[20 : 20 + length]
    plain = kind < 60 and kind % 10 < 2 and imaginary < 2 and rows > 0
    return plain and 1 < length < 65 and name.endswith(b"\0") and name[:1].isalpha()


def read(path: Path, raw: bytes) -> WaveFile:
    kind = "NumPy" if raw.startswith((b"\x93NUMPY", b"PK")) else "MATLAB"
    with foreign_reader(path, kind):
        if raw.startswith(b"PK"):
            loaded = _load_npz(path, raw)
        elif kind == "NumPy":
            loaded = {"": _load_npy(path, io.BytesIO(raw), len(raw))}
        else:
            loaded = _load_mat(path, raw)
    variables = dict(pair for name, value in loaded.items() for pair in _flattened(name, value))
    check_samples(path, sum(value.size for value in variables.values()))
    return WaveFile(path, f"{kind} array", _segments(path, variables))


def _load_npy(path: Path, file: IO[bytes], size: int) -> np.ndarray:
    npy = np.lib.format
    is_first = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0)(file)
    if dtype.hasobject:
        raise InputError(
            f"{path}: holds pickled Python objects, which bewave never loads because they can "
            "run code. Save plain arrays of numbers."
        )
    check_claim(path, math.prod(shape) * dtype.itemsize, size - file.tell())
    check_samples(path, math.prod(shape))
    file.seek(0)
    return npy.read_array(file, allow_pickle=False)


def _load_npz(path: Path, raw: bytes) -> dict[str, Any]:
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        parts = [part for part in archive.infolist() if part.filename.endswith(".npy")]
        check_size(path, sum(part.file_size for part in parts), LARGEST_FILE)
        return {
            part.filename.removesuffix(".npy"): _load_npy(path, archive.open(part), part.file_size)
            for part in parts
        }


def _load_mat(path: Path, raw: bytes) -> dict[str, Any]:
    if raw.startswith(b"MATLAB 7.3"):
        raise InputError(f"{path}: is a version 7.3 MAT-file. Save it again with save(..., '-v7').")
    sizes = _mat5_sizes if raw.startswith(b"MATLAB ") else _mat4_sizes
    check_size(path, sum(sizes(path, raw)), LARGEST_FILE)
    from scipy.io import loadmat, whosmat

    check_samples(path, sum(math.prod(shape) for _, shape, _ in whosmat(io.BytesIO(raw))))
    return loadmat(io.BytesIO(raw), simplify_cells=True)


def _mat5_sizes(path: Path, raw: bytes) -> Iterator[int]:
    """The size of each variable once it is inflated."""
    order = "<" if raw[126:128] == b"IM" else ">"
    position = 128
    while position < len(raw):
        kind, size = struct.unpack_from(order + "II", raw, position)
        position += 8
        check_claim(path, size, len(raw) - position)
        if kind == _MAT_COMPRESSED:
            tag = zlib.decompressobj().decompress(raw[position : position + 1024], 8)
            yield struct.unpack(order + "II", tag)[1]
        position += size


def _mat4_sizes(path: Path, raw: bytes) -> Iterator[int]:
    position = 0
    while position < len(raw):
        kind, rows, columns, imaginary, name = struct.unpack_from("<5I", raw, position)
        size = rows * columns * (1 + imaginary) * _MAT4_ITEM_SIZES[kind // 10]
        check_claim(path, 20 + name + size, len(raw) - position)
        position += 20 + name + size
        yield size


def _flattened(name: str, value: Any) -> Iterator[tuple[str, np.ndarray]]:
    """The numeric arrays in a variable, with those in its structures and cells."""
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _flattened(key, item)
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype.kind == "O"):
        for number, item in enumerate(value if np.ndim(value) else [], 1):
            yield from ((f"{key} {number}", part) for key, part in _flattened(name, item))
    elif getattr(getattr(value, "dtype", None), "names", None):
        yield from _flattened(name, {key: value[key] for key in value.dtype.names})
    elif (array := np.squeeze(value)).dtype.kind in "iuf" and array.size and name[:2] != "__":
        yield name, array


def _setting(variables: Variables, wanted: tuple[str, ...], kind: Kind) -> tuple[Any, bool]:
    """A variable in SI, or None, and whether its name gave a unit."""
    for name, value in variables.items():
        for stem, unit in readings(name):
            if stem in wanted and (not unit or is_usual_unit(unit, kind)):
                return (to_si(value.astype(float), unit, kind) if unit else value), bool(unit)
    return None, False


def _segments(path: Path, variables: Variables) -> list[list[Channel]]:
    scalars = {name: value for name, value in variables.items() if value.ndim == 0}
    dt, known = _setting(scalars, keys.INTERVAL, "time")
    if dt is None:
        rate, known = _setting(scalars, keys.RATE, "frequency")
        dt = 1 / float(rate) if rate else None
    t0, _ = _setting(scalars, keys.START, "time")
    timing = Series("", np.empty(0), "", dt and float(dt), known or "Tinterval" in scalars)
    columns = [
        replace(timing, name=name, values=values.astype(np.float64), t0=float(t0 or 0))
        for name, values in _columns(path, variables)
    ]
    segments = to_segments(path, columns)
    stresses, has_unit = _setting(variables, ("stress",), "stress")
    received = [channel for channel in segments[0] if not names.names_sent(channel.name)]
    if has_unit and stresses.shape == (len(received),):
        known_stress = dict(zip(received, stresses.tolist(), strict=True))
        segments[0] = [
            replace(c, facts={"stress": known_stress[c]}) if c in known_stress else c
            for c in segments[0]
        ]
    return segments


def _columns(path: Path, variables: Variables) -> list[tuple[str, np.ndarray]]:
    """The rows of samples: all that are as long as the time vector, or as the longest."""
    arrays = {name: value for name, value in variables.items() if value.ndim in (1, 2)}
    if not arrays:
        raise InputError(f"{path}: has no array of samples. Save one, with one or two dimensions.")
    clocks = [
        name
        for name, value in arrays.items()
        if value.ndim == 1 and (names.names_time(name) or (name == "t" and is_ramp(value)))
    ]
    signals = [value for name, value in arrays.items() if name not in clocks]
    shared = [n for name in clocks if any((n := arrays[name].size) in s.shape for s in signals)]
    length = max(shared or [max(value.shape) for value in arrays.values()])
    chosen = {name: value for name, value in arrays.items() if length in value.shape}
    if "received" in chosen:  # then other arrays are something else
        chosen = {n: v for n, v in chosen.items() if n in (*clocks, "sent", "received")}
    columns = []
    for name, value in sorted(chosen.items(), key=lambda pair: pair[0] not in clocks):
        if value.ndim == 1:
            columns.append((name, value))
            continue
        check_samples(path, value.size, value.size // length)
        stem = name if len(chosen) > 1 or names.names_signal(name) else ""
        rows = value if value.shape[1] == length else value.T
        columns += [(stem and f"{stem} {number}", row) for number, row in enumerate(rows, 1)]
    return columns
