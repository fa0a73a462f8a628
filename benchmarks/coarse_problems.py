"""The studies on which coarse models are measured. Each gives only its full deck."""

import re
from pathlib import Path

import numpy as np
from ruamel.yaml import YAML

import sbo_templates
from sbo_core.study import Study
from sbo_core.study.controls import Controls
from sbo_templates import from_deck

SPE1_SIDE = 50
SPE1_LAYERS = [(2, 10, 500), (2, 15, 50), (4, 12.5, 200)]  # how many, ft thick, mD


def egg(folder: Path, shared: Path) -> Path:
    if not (folder / "study.yaml").exists():
        sbo_templates.write("egg", folder, shared / "egg")
    return folder / "study.yaml"


def spe1(folder: Path, shared: Path) -> Path:
    """Odeh's gas injection on 50 x 50 x 8 cells, with the two wells' rates as controls.

    It reports each quarter and is solved with CPR, which makes the full run several times faster.
    """
    deck = re.sub(r"--.*", "", (shared / "decks/SPE1CASE1.DATA").read_text())
    layer = SPE1_SIDE**2
    permeability = " ".join(f"{count * layer}*{md}" for count, _, md in SPE1_LAYERS)
    data = {
        "DIMENS": f"{SPE1_SIDE} {SPE1_SIDE} 8",
        "WELLDIMS": "2 4 1 2",
        "DX": f"{8 * layer}*{10_000 / SPE1_SIDE}",
        "DY": f"{8 * layer}*{10_000 / SPE1_SIDE}",
        "DZ": " ".join(f"{count * layer}*{ft}" for count, ft, _ in SPE1_LAYERS),
        "TOPS": f"{layer}*8325",
        "PORO": f"{8 * layer}*0.3",
        **dict.fromkeys(["PERMX", "PERMY", "PERMZ"], permeability),
    }
    for name, record in data.items():
        deck = re.sub(rf"(?m)^{name}\s[^/]*/", f"{name}\n  {record} /", deck)
    far = SPE1_SIDE - 2
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "SPE1.DATA.j2").write_text(
        deck[: deck.index("\nSUMMARY")]
        + "\nSCHEDULE\nDRSDT\n 0 /\n"
        + f"WELSPECS\n PROD G1 {far} {far} 8400 OIL /\n INJ G1 3 3 8335 GAS /\n/\n"
        + "COMPDAT\n PROD 2* 5 8 OPEN 2* 0.5 /\n INJ 2* 1 2 OPEN 2* 0.5 /\n/\n"
        + "WCONPROD\n PROD OPEN ORAT {{ controls.OIL }} 4* 1000 /\n/\n"
        + "WCONINJE\n INJ GAS OPEN RATE {{ controls.GAS }} 1* 9014 /\n/"
        + "\nTSTEP\n 40*91.25 /\nEND\n"
    )
    study = {
        "controls": [
            {"name": "OIL", "min": 10_000, "max": 30_000},
            {"name": "GAS", "min": 20_000, "max": 150_000},
        ],
        "simulators": [
            {
                "name": "full",
                "kind": "opm_flow",
                "template": "SPE1.DATA.j2",
                "command": ["flow", "--linear-solver=cpr"],
                "cost": 1,
            },
            {"name": "coarse", "coarsens": "full"},
        ],
        "objective": {"maximize": "npv"},
        "economics": {
            "oil_price": 60,
            "gas_price": 1.5,
            "gas_injection_cost": 2,
            "discount_rate": 0.08,
            "liquid_unit": "stb",
            "gas_unit": "Mscf",
        },
    }
    YAML().dump(study, folder / "study.yaml")
    return folder / "study.yaml"


def random_controls(study: Study, count: int, seed: int) -> list[Controls]:
    rng = np.random.default_rng(seed)
    return [
        study.typed({c.name: round(rng.uniform(c.min, c.max), 1) for c in study.controls})
        for _ in range(count)
    ]


def drogon(folder: Path, shared: Path) -> Path:
    if not (folder / "study.yaml").exists():
        sbo_templates.write("drogon", folder, shared / "drogon")
    return folder / "study.yaml"


def drogon_wells(folder: Path, shared: Path) -> Path:
    """Which wells to drill and in what order, at the plan's rates and 5 M$ a well."""
    path = folder / "study.yaml"
    if not path.exists():
        folder.mkdir(parents=True, exist_ok=True)
        decks = shared / "drogon/realization-*/iter-0/eclipse/model/DROGON-*.DATA"
        from_deck.prepare(folder, [decks], folder, from_deck.Wishes(kinds=("drilling-order",)))
        study, rates = YAML().load(path), YAML().load(drogon(folder.with_name("drogon"), shared))
        study["controls"][0]["min"] = 1
        study["drilling"]["cost"] = 5e6
        study["economics"] = rates["economics"]
        study["simulators"][0]["command"] = rates["simulators"][0]["command"]
        YAML().dump(study, path)
    return path
