"""TOML settings files, checked by pydantic models whose quantities are SI."""

import tomllib
from functools import partial
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError

from bewave.errors import InputError
from bewave.units import Kind, parse_quantity


def quantity(kind: Kind) -> BeforeValidator:
    return BeforeValidator(partial(parse_quantity, kind=kind, where=""))


Length = Annotated[float, quantity("length")]
Area = Annotated[float, quantity("area")]
Volume = Annotated[float, quantity("volume")]
Duration = Annotated[float, quantity("time")]
Frequency = Annotated[float, quantity("frequency")]
Mass = Annotated[float, quantity("mass")]
Force = Annotated[float, quantity("force")]
Stress = Annotated[float, quantity("stress")]
Density = Annotated[float, quantity("density")]
Voltage = Annotated[float, quantity("voltage")]
Velocity = Annotated[float, quantity("velocity")]
Flow = Annotated[float, quantity("flow")]
Fraction = Annotated[float, quantity("fraction")]
StrainRate = Annotated[float, quantity("strain_rate")]
Angle = Annotated[float, quantity("angle")]
Temperature = Annotated[float, quantity("temperature")]


class Settings(BaseModel):
    """Base of every TOML section: immutable, and an unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


Model = TypeVar("Model", bound=BaseModel)


def load_settings(path: Path, model: type[Model]) -> Model:
    return parse_settings(read_toml_text(path), model, str(path))


def read_toml_text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8-sig")
    except (OSError, UnicodeError) as error:
        raise InputError(f"{path}: cannot be read ({error}). Check the name.") from None


def parse_settings(text: str, model: type[Model], source: str) -> Model:
    try:
        return check_settings(tomllib.loads(text), model, source)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{source}: {error}. Correct that line.") from None


def check_settings(data: dict[str, Any], model: type[Model], source: str) -> Model:
    try:
        return model.model_validate(data)
    except ValidationError as error:
        problems = [f"{'.'.join(map(str, e['loc']))}: {e['msg']}" for e in error.errors()]
        raise InputError(f"{source}: " + "; ".join(problems)) from None
