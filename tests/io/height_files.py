"""One synthetic profile and one synthetic map, written in each format from its published layout."""

import io
import zipfile

import numpy as np
import openpyxl
import tifffile

STEP = 2.0
Z = np.round(2 * np.sin(np.arange(60) / 5) + 0.3, 4)
X = STEP * np.arange(len(Z))
PIXEL = (2.0, 3.0)
MAP = np.round(np.random.default_rng(0).normal(5, 1, (9, 12)), 3)


def lines(row, *columns):
    return "".join(row.format(*cells) + "\r\n" for cells in zip(*columns, strict=True))


def matrix(delimiter, values=MAP, cell="{}"):
    return "".join(delimiter.join(map(cell.format, row)) + "\n" for row in values)


def saved(write):
    file = io.BytesIO()
    write(file)
    return file.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return saved(book.save)


def x3p(z, *, x=None, y=None, kind="D", scale=1.0, valid=None, as_text=False, doctype=""):
    """Heights, and positions unless they are incremental, in metres over ``scale``."""
    z = np.atleast_2d(z)
    axes = "".join(
        f"<C{name}><AxisType>{'I' if values is None else 'A'}</AxisType><DataType>{kind}</DataType>"
        f"<Increment>{step * 1e-6 if values is None else scale}</Increment></C{name}>"
        for name, values, step in (("X", x, PIXEL[0]), ("Y", y, PIXEL[1]), ("Z", z, 0))
    )
    points = np.column_stack([np.ravel(v) for v in (x, y, z) if v is not None])
    data = "<PointDataLink>bindata/data.bin</PointDataLink>"
    data += "<ValidPointsLink>bindata/valid.bin</ValidPointsLink>" * (valid is not None)
    data = f"<DataLink>{data}</DataLink>"
    if as_text:
        cells = ("" if np.isnan(row).any() else ";".join(map(str, row)) for row in points)
        data = f"<DataList>{''.join(f'<Datum>{cell}</Datum>' for cell in cells)}</DataList>"
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(
            "main.xml",
            f'{doctype}<p:ISO5436_2 xmlns:p="urn:test"><Record1><Axes>{axes}</Axes></Record1>'
            f"<Record3><MatrixDimension><SizeX>{z.shape[1]}</SizeX><SizeY>{len(z)}</SizeY>"
            f"<SizeZ>1</SizeZ></MatrixDimension>{data}</Record3></p:ISO5436_2>",
        )
        archive.writestr(
            "bindata/data.bin", points.astype({"D": "<f8", "L": "<i4"}[kind]).tobytes()
        )
        if valid is not None:
            archive.writestr("bindata/valid.bin", np.packbits(valid, bitorder="little").tobytes())
    return file.getvalue()


def sdf(values):
    return (
        f"aISO-1.0\nManufacID = test\nNumPoints = {values.shape[1]}\nNumProfiles = {len(values)}\n"
        f"Xscale = 2.0E-6\nYscale = 3.0E-6\nZscale = 1.0E-6\nDataType = 7\n"
        f"*\n{matrix(' ', values)}*\n*\n"
    )


def smd(x_axis, values):
    return (
        f"ISO 5436 - 2000\0test\0\r\nPRF\0 2 ISO000\0\r\n{x_axis}\r\nCZ\0 A\0 60 nm\0 1.0e3 D\0\r\n"
        f"\x03\r\nDATE 1 May 2020\0\r\n\x03\r\n{values}\x03\r\n1234\r\n\x03\r\n\x1a"
    )


def softgauge(values):
    return (
        '<?xml version="1.0"?>\n<SOFTGAUGE><DATA><DATAFILE><UNITS>micrometers</UNITS>'
        f"<NUMPOINTS>60</NUMPOINTS><SPACING>2.0</SPACING><DATA_POINT_VALUES>{values}"
        "</DATA_POINT_VALUES></DATAFILE></DATA></SOFTGAUGE>"
    )


def imagej(**metadata):
    options = {"imagej": True, "resolution": (1 / PIXEL[0], 1 / PIXEL[1]), "metadata": metadata}
    return saved(lambda file: tifffile.imwrite(file, MAP.astype("f4"), **options))


HEIGHTS = lines("{}", Z)
PROFILES = {
    "a.tx1": "0.12000\r\n60\r\n" + HEIGHTS,
    "commas.TX2": ("0.12000\r\n60\r\n" + HEIGHTS).replace(".", ","),
    "columns.tx1": lines("{:.7f},{}", X / 1000, Z),
    "a.smd": smd("CX\0 I\0 60 mm\0 1.0e0 D\0 2.0e-3", HEIGHTS),
    "blocks.smd": smd("CX\0 A\0 60 um\0 1.0e0 D\0", lines("{}", X) + HEIGHTS),
    "a.prf": "1 2\nSG2004 0.0e+000 PRF\nCX M 6.0e+001 MM 1.0e+000 D\nCZ M 6.0e+001 MM 1.0e-009 L\n"
    "EOR\nSTYLUS_RADIUS 0.0e+000 MM\nSPACING CX 2.0e-003\nEOR\n"
    f"{lines('{:.0f}', Z * 1e6)}EOR\nEOF\n",
    "a.pr": f"Profil a\nX-Maß = 0.118 X-Auflösung 500.0 Punkte/Zeile : 60\n{HEIGHTS}".encode(
        "cp850"
    ),
    "english.pr": f"Profil a\nX-len = 118.0 X-resolution 500.0 points/scanline: 60\n{HEIGHTS}",
    "mahr.txt": "[PROFILE_HEADER]\nNAME=a\n[PROFILE_VALUES]\n// No=X Y Z\n"
    + lines("{}={} 0.0 {}", range(1, 61), X / 1000, Z / 1000),
    "a.hfm": "X;Y;valid\n[mm];[mm];[1/0]\n" + lines("{};{};1", X / 1000, Z / 1000),
    "a.xml": softgauge(HEIGHTS),
    "commas.xml": softgauge(",".join(map(str, Z))),
    "elements.xml": softgauge(lines("<Z>{}</Z>", Z)),
    "a.sdf": sdf(Z[None]),
    "a.xlsx": workbook(trace=[["x (mm)", "z (µm)"], *zip(X / 1000, Z, strict=True)]),
    "mitutoyo.xlsx": workbook(
        Certificate=[[None, "Profile", "P", "Cut-Off", "0.8mm"]],
        DATA=[
            ["Ra  1.27  µm " if x == 0 else None, None, None, None, x / 1000, z]
            for x, z in zip(X, Z, strict=True)
        ],
    ),
    "a.x3p": x3p(Z * 1e-6),
    "slanting.x3p": x3p(Z * 1e-6, x=0.6e-6 * X, y=0.8e-6 * X, as_text=True),
}

_ROWS, _COLUMNS = np.indices(MAP.shape)
POINTS = np.column_stack([_COLUMNS.ravel() * PIXEL[0], _ROWS.ravel() * PIXEL[1], MAP.ravel()])
_UNSTATED = {"pixel_size_um": PIXEL, "units": "um"}
_WITH_AXES = np.block([[np.zeros((1, 1)), PIXEL[0] * _COLUMNS[:1]], [PIXEL[1] * _ROWS[:, :1], MAP]])
MAPS = {
    "a.x3p": (x3p(MAP * 1e-6), {}),
    "integers.x3p": (x3p(np.round(MAP * 1000), kind="L", scale=1e-9), {}),
    "absolute.x3p": (x3p(MAP * 1e-6, x=POINTS[:, 0] * 1e-6, y=POINTS[:, 1] * 1e-6), {}),
    "a.sdf": (sdf(MAP), {}),
    "bare.txt": (matrix(" "), _UNSTATED),
    "german.csv": (matrix(";").replace(".", ",").encode("utf-16"), _UNSTATED),
    "keyence.csv": (
        '"XY Calibration","2000","nm"\n"Y Calibration","3000","nm"\n"Horizontal","12"\n'
        '"Vertical","9"\n"Unit","µm"\n\n"Height"\n' + matrix(",", cell='"{}"'),
        {},
    ),
    "through_excel.csv": (
        "".join(
            f"{line}{',' * (11 - line.count(','))}\n"
            for line in ("dx,2,um", "dy,3,um", "Unit,um", "", "Height")
        )
        + matrix(","),
        {},
    ),
    "gwyddion.txt": (
        "# Channel: a\n# Width: 24 µm\n# Height: 0.027 mm\n# Value units: m\n"
        + matrix("\t", MAP * 1e-6),
        {},
    ),
    "axes.csv": (matrix(",", _WITH_AXES), {"units": "um"}),
    "a.xyz": (matrix(" ", POINTS), {"units": "um"}),
    "shuffled.csv": (
        "z_um,x_mm,y_mm\n"
        + matrix(",", np.random.default_rng(0).permutation(POINTS[:, [2, 0, 1]] / [1, 1e3, 1e3])),
        {},
    ),
    "a.npy": (saved(lambda file: np.save(file, MAP)), _UNSTATED),
    "a.tif": (imagej(unit="micron", vunit="um"), {}),
    "export.tif": (imagej(unit="um", xorigin=0.0), {}),
    "plain.tif": (saved(lambda file: tifffile.imwrite(file, MAP)), _UNSTATED),
}


def write(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path
