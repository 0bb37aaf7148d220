"""The tests that laboratories run beside the CRS test. Only the names in `__all__` are public.

Arguments are SI, with angles in radians and temperatures in kelvin. A table is a CSV or xlsx
file, or a DataFrame, whose headings carry their units. Each analysis returns `Findings`, with
`.summary`, `.table`, `.other_tables` and `.warnings`, which `save` writes out with a figure.
"""

from bewave.analysis.companion.centrifuge import centrifuge
from bewave.analysis.companion.consolidometer import slurry_consolidation
from bewave.analysis.companion.findings import Findings
from bewave.analysis.companion.flow_pump import flow_pump, flow_pump_transient
from bewave.analysis.companion.heads import constant_head, falling_head
from bewave.analysis.companion.k_laws import permeability_anisotropy, permeability_laws
from bewave.analysis.companion.load_steps import load_steps
from bewave.analysis.companion.settlement import predict_settlement
from bewave.analysis.companion.slurry_laws import slurry_laws
from bewave.analysis.companion.step_gmax import step_gmax
from bewave.analysis.companion.triaxial_k0 import triaxial_k0
from bewave.analysis.companion.triaxial_plan import fastest_strain_rate, k0_estimates
from bewave.analysis.companion.triaxial_shear import triaxial_shear
from bewave.report.companion import save

__all__ = [
    "Findings",
    "centrifuge",
    "constant_head",
    "falling_head",
    "fastest_strain_rate",
    "flow_pump",
    "flow_pump_transient",
    "k0_estimates",
    "load_steps",
    "permeability_anisotropy",
    "permeability_laws",
    "predict_settlement",
    "save",
    "slurry_consolidation",
    "slurry_laws",
    "step_gmax",
    "triaxial_k0",
    "triaxial_shear",
]
