"""The forms in which a planner may save a table. Each takes a DataFrame and gives the file's bytes."""

import gzip
import io

import numpy as np
import openpyxl
import pandas as pd


def is_grade(name):
    return name.lower().endswith(("bit", "bitumen", "fines"))


def is_measure(name):
    return name.lower() not in ("cut", "predecessor", "pushback", "phase")


def unit_of(name):
    units = {"density": "t/m³"} | dict.fromkeys(("ore", "oi", "waste", "tcs"), "t")
    return "%" if is_grade(name) else units.get(name.lower(), "m" if is_measure(name) else "-")


def text(frame, sep=",", **options):
    return frame.to_csv(index=False, sep=sep, lineterminator="\n", **options)


def spelled(frame, spell, chosen=is_measure):
    return frame.assign(**{name: frame[name].map(spell) for name in frame if chosen(name)})


def grouped(frame, thousands, decimal):
    return spelled(frame, lambda value: f"{value:,}".translate({ord(","): thousands, ord("."): decimal}))


def with_rows(frame, above="", below="", after=""):
    header, body = text(frame).split("\n", 1)
    return f"{above}{header}\n{below}{body}{after}".encode()


def units_row(frame):
    return ",".join(map(unit_of, frame)) + "\n"


def workbook(frame, decorate=False):
    book = openpyxl.Workbook()
    sheet = book.active
    margin = [None] * decorate
    if decorate:
        sheet.append(["Read me: the model is on the next sheet"])
        sheet = book.create_sheet("Model")
        sheet.append(["Resource model, 2031 budget"])
        sheet.append([])
    sheet.append(margin + list(frame))
    for row in frame.itertuples(index=False):
        sheet.append(margin + list(row))
    for place, name in enumerate(frame, 2):
        if decorate and is_grade(name):
            for (cell,) in sheet.iter_rows(min_row=4, min_col=place, max_col=place):
                cell.value, cell.number_format = cell.value / 100, "0.00%"
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def gslib(frame):
    return "\n".join(["Exported model", str(frame.shape[1]), *frame, text(frame, " ", header=False)]).encode()


def singles(frame):
    return frame.astype({name: "float32" for name in frame if frame[name].dtype == float})


SAVED = {
    "utf8_mark": lambda frame: text(frame).encode("utf-8-sig"),
    "utf16": lambda frame: text(frame, "\t").encode("utf-16"),
    "utf16_big_endian_unmarked": lambda frame: text(frame).encode("utf-16-be"),
    "cp1252": lambda frame: with_rows(frame, "Modèle révisé\n", units_row(frame)).decode().encode("cp1252"),
    "cp1251": lambda frame: ("Блочная модель\n" + text(frame, ";")).encode("cp1251"),
    "crlf": lambda frame: text(frame).replace("\n", "\r\n").encode(),
    "cr": lambda frame: text(frame).replace("\n", "\r").encode(),
    "semicolons": lambda frame: ("sep=;\n" + text(frame, ";")).encode(),
    "tabs": lambda frame: text(frame, "\t").encode(),
    "bars": lambda frame: text(frame, "|").encode(),
    "spaces": lambda frame: text(frame, " ").encode(),
    "aligned": lambda frame: frame.to_string(index=False).encode(),
    "decimal_commas": lambda frame: text(frame, ";", decimal=",").encode(),
    "decimal_commas_quoted": lambda frame: text(frame, decimal=",").encode(),
    "decimal_commas_spaces": lambda frame: text(frame, " ", decimal=",").encode(),
    "thousands_commas": lambda frame: text(grouped(frame, ",", ".")).encode(),
    "thousands_points": lambda frame: text(grouped(frame, ".", ","), ";").encode(),
    "thousands_spaces": lambda frame: text(grouped(frame, "\xa0", ","), ";").encode("cp1252"),
    "thousands_apostrophes": lambda frame: text(grouped(frame, "'", "."), ";").encode(),
    "percent_signs": lambda frame: text(spelled(frame, "{} %".format, is_grade)).encode(),
    "exponents": lambda frame: text(frame.astype(float), float_format="%.9e").encode(),
    "quoted": lambda frame: text(frame, quoting=1).encode(),
    "single_quotes": lambda frame: text(frame, quoting=1, quotechar="'").encode(),
    "quoted_and_spaced": lambda frame: text(frame, quoting=1).replace(",", " , ").encode(),
    "quoted_notes": lambda frame: text(frame.assign(note='a, "b"\nc')).encode(),
    "title": lambda frame: with_rows(frame, 'The 12" core model, revised\nExported,2031-01-05\n\n'),
    "preamble": lambda frame: with_rows(frame, "# x y z in metres\n# origin: 0, 0, 0\n" * 200),
    "commented_header": lambda frame: ("# " + text(frame, " ")).encode(),
    "units_below": lambda frame: with_rows(frame, below=units_row(frame)),
    "units_above": lambda frame: with_rows(frame, above=units_row(frame)),
    "units_and_types": lambda frame: with_rows(
        frame, below=units_row(frame) + ",".join(["double"] * frame.shape[1]) + "\n"
    ),
    "units_in_headings": lambda frame: text(
        frame.rename(columns=lambda name: f"{name}\n({unit_of(name)})".removesuffix("\n(-)"))
    ).encode(),
    "blank_rows": lambda frame: text(frame).replace("\n", "\n\n" + "," * (frame.shape[1] - 1) + "\n").encode(),
    "trailing_commas": lambda frame: text(frame).replace("\n", ",,\n").encode(),
    "case_and_spaces": lambda frame: text(frame).swapcase().replace(",", " , ").encode(),
    "repeated_header": lambda frame: (text(frame[:5]) + text(frame[5:])).encode(),
    "footer": lambda frame: with_rows(frame, after="Total" + ",1" * (frame.shape[1] - 1) + "\nEnd of file\n\x1a"),
    "index_column": lambda frame: frame.to_csv().encode(),
    "gzip": lambda frame: gzip.compress(text(frame).encode()),
    "excel": workbook,
    "excel_decorated": lambda frame: workbook(frame, decorate=True),
    "parquet": lambda frame: frame.to_parquet(),
    "parquet_singles_gzip": lambda frame: gzip.compress(singles(frame).to_parquet()),
    "gslib": gslib,
    "gslib_gzip": lambda frame: gzip.compress(gslib(frame)),
}


def indexed(frame, first):
    low = frame[["XC", "YC", "ZC"]].min().to_numpy()
    indices = (frame[["XC", "YC", "ZC"]] - low) // [50, 50, 15] + first
    settings = {"block_size": [50, 50, 15], "origin": (low - [25, 25, 7.5]).tolist()}
    return indices.set_axis(["IX", "IY", "IZ"], axis=1).join(frame.loc[:, "DENSITY":]), settings


def benches_from_top(frame):
    indices, settings = indexed(frame, 1)
    settings["origin"][2] = frame.ZC.max() + 7.5
    benches = indices.assign(IZ=indices.IZ.max() + 1 - indices.IZ).rename(columns={"IZ": "BENCH"})
    return benches, settings | {"benches_from": "top"}


def in_feet(frame):
    return frame.assign(**{name: frame[name] / 0.3048 for name in frame.columns[:6]}), {"units": {"length": "feet"}}


def rotated(frame, azimuth, decimals=3):
    turn = np.exp(-1j * np.radians(azimuth))
    plan = (frame.XC + 1j * frame.YC).to_numpy() * turn + (450_000 + 6_300_000j)
    return frame.assign(XC=plan.real.round(decimals), YC=plan.imag.round(decimals))


def sub_blocked(frame):
    split = frame[::3]
    quarters = [
        split.assign(XC=split.XC + east, ZC=split.ZC + up, XINC=25, ZINC=7.5)
        for east in (-12.5, 12.5)
        for up in (-3.75, 3.75)
    ]
    return pd.concat([frame.drop(split.index), *quarters], ignore_index=True)


def with_air(frame, **marks):
    top = frame[frame.ZC.max() == frame.ZC]
    return pd.concat([top.assign(ZC=top.ZC + 15, **marks), frame], ignore_index=True)


def unsized(frame):
    return frame.drop(columns=["XINC", "YINC", "ZINC"])


# Each gives a block model with Datamine's names in another shape, and the keys of [deposit] that it then needs.
REMODELLED = {
    "other_names": lambda frame: (
        frame.set_axis(["centroid_x", "centroid_y", "centroid_z", "dX", "dY", "dZ", "SG", *frame.columns[7:]], axis=1),
        {},
    ),
    "compass_names": lambda frame: (frame.rename(columns={"XC": "EAST", "YC": "NORTH", "ZC": "RL"}), {}),
    "micromine_names": lambda frame: (
        frame.set_axis(["X", "Y", "RL", "_X", "_Y", "_RL", *frame.columns[6:]], axis=1),
        {},
    ),
    "units_after_names": lambda frame: (frame.rename(columns={"XC": "X_m", "FINES": "Fines wt%"}), {}),
    "no_sizes": lambda frame: (unsized(frame), {}),
    "tonnes": lambda frame: (
        unsized(frame).assign(DENSITY=frame.DENSITY * 37500).rename(columns={"DENSITY": "Tonnage"}),
        {},
    ),
    "kilotonnes": lambda frame: (
        frame.assign(DENSITY=frame.DENSITY * 37.5).rename(columns={"DENSITY": "Mass (kt)"}),
        {},
    ),
    "density_in_kg": lambda frame: (frame.assign(DENSITY=frame.DENSITY * 1000), {"units": {"density": "kg/m3"}}),
    "fractions": lambda frame: (frame.assign(BIT=frame.BIT / 100), {"units": {"bitumen": "fraction"}}),
    "indices_from_0": lambda frame: indexed(frame, 0),
    "indices_from_1": lambda frame: indexed(frame, 1),
    "benches_from_top": benches_from_top,
    "feet": in_feet,
    "air_null_codes": lambda frame: (with_air(frame, DENSITY=-99, BIT=-99, FINES=-999, PHASE=-99), {}),
    "air_empty": lambda frame: (with_air(frame, DENSITY=0, BIT=np.nan, FINES=np.nan), {}),
    "air_by_name": lambda frame: (with_air(frame.assign(ROCKTYPE="sand"), ROCKTYPE="AIR"), {}),
    "fill": lambda frame: (frame.assign(DENSITY=frame.DENSITY * 2, FILL=0.5), {}),
    "sub_blocks": lambda frame: (sub_blocked(frame), {}),
    "rotated": lambda frame: (rotated(frame, 20), {"direction": 200}),
    "rotated_no_sizes": lambda frame: (unsized(rotated(frame, -33.3)), {"direction": 146.7}),
    "stray_block": lambda frame: (pd.concat([frame, frame[:1].assign(XC=frame.XC[0] + 13.7)]), {}),
    "shuffled": lambda frame: (frame.sample(frac=1, random_state=0), {}),
}
