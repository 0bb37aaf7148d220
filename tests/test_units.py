import pint
import pytest

from bewave.errors import InputError
from bewave.units import from_si, parse_quantity

PINT = pint.UnitRegistry()


@pytest.mark.parametrize(
    ("text", "kind", "pint_text"),
    [
        ("53.5mm", "length", "53.5 mm"),
        ("53,5 MM", "length", "53.5 mm"),
        ("30 psi", "stress", "30 psi"),
        ("30 psf", "stress", "30 lbf/ft**2"),
        ("4 ksc", "stress", "4 kgf/cm**2"),
        ("2 mpa", "stress", "2 MPa"),
        ("5 µs", "time", "5 us"),
        ("0.5 %/h", "strain_rate", "0.005 / hour"),
        ("1.9 Mg/m³", "density", "1900 kg/m**3"),
        ("120 pcf", "density", "120 lb/ft**3"),
        ("3 m2/yr", "diffusivity", "3 m**2/year"),
        ("2 yard", "length", "2 yard"),
    ],
)
def test_quantities_agree_with_pint(text, kind, pint_text):
    assert parse_quantity(text, kind) == pytest.approx(PINT(pint_text).to_base_units().magnitude)


def test_temperatures_have_an_offset():
    assert from_si(parse_quantity("68 degF", "temperature"), "°C", "temperature") == pytest.approx(
        20
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [("53.5", "no unit"), ("5 kPa", "not a unit of length"), ("1,250 mm", "could mean"),
     ("long", "not a number"), ("1e999 mm", "not a usable number")],
)  # fmt: skip
def test_unusable_quantities_name_the_cause(text, cause):
    with pytest.raises(InputError, match=f"--length: .*{cause}"):
        parse_quantity(text, "length", "--length")
