"""A small block model, and drawings over it. It spans x 41,000 to 41,120, y 72,000 to 72,100 and z 900 to 940."""

import ezdxf
import numpy as np
import pandas as pd

from pitplan.files import build_case

BLOCK = 20 * 20 * 10 * 2.5
WHOLE = 120 * BLOCK


def model():
    i, j, k = np.indices((6, 5, 4)).reshape(3, -1)
    return pd.DataFrame({"x": 41010 + 20 * i, "y": 72010 + 20 * j, "z": 905 + 10 * k, "density": 2.5, "cu": 0.5})


def read(folder, blocks=None, more=None, **deposit):
    case = {
        "periods": 2,
        "discount_rate": 0.1,
        "deposit": {"blocks": model() if blocks is None else blocks, **deposit},
        "materials": {"ore": {"cu": {"min": 0.3}}},
        "products": {"cu": {"price": 8000}},
        "destinations": {"mill": {"ore": {"cost": 9, "recovery": {"cu": 0.9}}}},
    }
    return build_case(case | (more or {}), folder)


def tonnes(case):
    return sum(case.message.deposit.blocks.tonnes)


def by_pushback(case):
    deposit = case.message.deposit
    return dict(zip(deposit.pushbacks, np.bincount(deposit.blocks.pushback, deposit.blocks.tonnes), strict=True))


def box(west, east, height=lambda x: 940):
    return [(x, y, height(x)) for x, y in ((west, 72000), (east, 72000), (east, 72100), (west, 72100))]


def save_dxf(path, draw, version="R2013", **options):
    document = ezdxf.new(version)
    draw(document.modelspace())
    document.saveas(path, **options)
    return path.name


def save_strings(path, *strings):
    """Each is a string number and its corners."""
    lines = ["pit,01-Jan-26,,ssi_styles:styles.ssi", "0, 0.000, 0.000, 0.000, 0.000, 0.000, 0.000"]
    for number, corners in strings:
        lines += [*(f"{number}, {y}, {x}, {z}, crest,é" for x, y, z in corners), "0, 0.000, 0.000, 0.000,"]
    path.write_text("\n".join([*lines, "0, 0.000, 0.000, 0.000, END\n"]), encoding="utf-8")
    return path.name
