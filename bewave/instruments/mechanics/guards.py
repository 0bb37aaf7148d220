"""The last checks before a command reaches a frame or a pump."""

import math

from bewave.errors import InstrumentError
from bewave.instruments.protocols import LoadFrame

_ROUNDING = 1 + 1e-9


def check_move(name: str, distance: float, speed: float, max_speed: float) -> None:
    if not (math.isfinite(distance) and 0 < speed <= max_speed * _ROUNDING):
        raise InstrumentError(
            f"{name}: refused a move of {distance * 1e3:g} mm at {speed * 6e4:g} mm/min. "
            f"Its max_speed in rig.toml is {max_speed * 6e4:g} mm/min."
        )


def not_stopped(frame: LoadFrame, failure: BaseException) -> str:
    advice = "Its last move ends by itself." if frame.stops_by_itself else "STOP IT BY HAND NOW."
    return f"The frame did not confirm that it stopped. {advice} {failure}"


def check_pressure(name: str, pressure: float, max_pressure: float) -> None:
    if not 0 <= pressure <= max_pressure * _ROUNDING:
        raise InstrumentError(
            f"{name}: refused {pressure / 1e3:g} kPa. Its range in rig.toml is 0 to "
            f"{max_pressure / 1e3:g} kPa."
        )
