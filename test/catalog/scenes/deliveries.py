"""Writes made-up farmland in the folders, names and encodings of satellites' deliveries.

Usage: deliveries.py FOLDER SIDE KIND... SIDE is in pixels of 10 m, and a multiple of 6.
"""
import os
import sys

import numpy as np
from osgeo import gdal, osr

gdal.UseExceptions()
root, side = sys.argv[1], int(sys.argv[2])
WEST, NORTH = 500000, 4000000
rows, columns = np.mgrid[:side, :side].astype("f4")

# The reflectance of soil, leaves and water.
SPECTRA = {
    "B01": (0.08, 0.03, 0.06), "B02": (0.09, 0.03, 0.06), "B03": (0.13, 0.07, 0.05), "B04": (0.18, 0.03, 0.03),
    "B05": (0.21, 0.12, 0.02), "B08": (0.25, 0.46, 0.015), "B8A": (0.26, 0.48, 0.015), "B11": (0.34, 0.19, 0.01),
}


def scene(seed):
    """A band's reflectance by its code, and the classes. The fields stay, and their crops and the cloud change."""
    random = np.random.default_rng(seed)
    across, down = (columns + 0.2 * rows) / 23, (rows - 0.2 * columns + side) / 31
    green = random.random((int(down.max()) + 1, int(across.max()) + 1), "f4")[down.astype(int), across.astype(int)]
    green[(across % 1 < 0.05) | (down % 1 < 0.04)] = 0
    water = abs(rows - side * 0.7 - 14 * np.sin(columns / 25)) < 6
    x, y = (0.25 + 0.17 * (seed % 4)) * side, (0.3 + 0.13 * (seed % 3)) * side
    cloud = np.hypot(columns - x, rows - y)[::2, ::2] < side / 7
    classes = np.where(cloud, 9, np.where(water, 6, np.where(green > 0.4, 4, 5))[::2, ::2])
    noise = 1 + 0.06 * random.standard_normal((side, side), "f4")

    def reflectance(code):
        soil, leaf, wet = SPECTRA[code]
        land = np.where(water, wet, soil + (leaf - soil) * green)
        return np.where(cloud.repeat(2, 0).repeat(2, 1), 0.6, land) * noise

    return reflectance, classes


def reduced(values, step):
    return values.reshape(side // step, step, side // step, step).mean((1, 3))


def swathed(samples, seed):
    """Every other scene lies at the edge of its swath, and has no data in a corner."""
    y, x = np.mgrid[: len(samples), : len(samples)] / len(samples)
    return np.where((x > 0.75 + 0.5 * y) & (seed % 2 == 1), 0, samples)


def write(path, samples, kind, no_data=None, resampling="AVERAGE"):
    path = os.path.join(root, path)
    os.makedirs(os.path.dirname(path), exist_ok=True)
    bands = samples.reshape(-1, *samples.shape[-2:])
    image = gdal.GetDriverByName("MEM").Create("", bands.shape[2], bands.shape[1], len(bands), kind)
    size = 10 * side / bands.shape[2]
    image.SetGeoTransform((WEST, size, 0, NORTH, 0, -size))
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(32610)
    image.SetSpatialRef(crs)
    for number, band in enumerate(bands, 1):
        image.GetRasterBand(number).WriteArray(np.rint(band))
        if no_data is not None:
            image.GetRasterBand(number).SetNoDataValue(no_data)
    if path.endswith(".jp2"):
        gdal.GetDriverByName("JP2OpenJPEG").CreateCopy(path, image, options=["REVERSIBLE=YES", "QUALITY=100"])
    else:
        options = ["COMPRESS=DEFLATE", "PREDICTOR=YES", f"RESAMPLING={resampling}", f"BLOCKSIZE={128 if side < 1000 else 512}"]
        gdal.GetDriverByName("COG").CreateCopy(path, image, options=options)


def text(path, content):
    with open(os.path.join(root, path), "w") as file:
        file.write(content)


def safe():
    for seed, day, baseline in (0, "20210602", "0300"), (1, "20240611", "0510"):
        reflectance, classes = scene(seed)
        offset = 1000 * (baseline >= "0400")
        product = f"safe/S2A_MSIL2A_{day}T185921_N{baseline}_R013_T10SEE_{day}T232504.SAFE"
        name = lambda code, metres: (
            f"{product}/GRANULE/L2A_T10SEE_A031074_{day}T190807/IMG_DATA/R{metres}m/T10SEE_{day}T185921_{code}_{metres}m.jp2"
        )
        for metres, codes in (10, "B02 B03 B04 B08"), (20, "B04 B05 B8A B11"), (60, "B01"):
            for code in codes.split():
                samples = reduced(reflectance(code), metres // 10) * 1e4 + offset
                write(name(code, metres), swathed(samples, seed), gdal.GDT_UInt16)
        write(name("SCL", 20), swathed(classes, seed), gdal.GDT_Byte)
        write(name("TCI", 10), np.stack([reflectance(code) * 1000 for code in ("B04", "B03", "B02")]), gdal.GDT_Byte)
        offsets = "".join(f'<BOA_ADD_OFFSET band_id="{i}">-1000</BOA_ADD_OFFSET>' for i in range(13) if offset)
        quantum = '<BOA_QUANTIFICATION_VALUE unit="none">10000</BOA_QUANTIFICATION_VALUE>'
        text(f"{product}/MTD_MSIL2A.xml", f"<Level-2A_User_Product>{quantum}{offsets}</Level-2A_User_Product>")


def cog():
    for seed, day in enumerate(["20240502", "20240601", "20240616", "20240701"]):
        reflectance, classes = scene(seed)
        folder = f"cog/S2B_T10SEE_{day}T185919_L2A"
        for code in "B02", "B03", "B04", "B08", "B11":
            samples = reduced(reflectance(code), 2 if code == "B11" else 1) * 1e4 + 1000
            write(f"{folder}/{code}.tif", swathed(samples, seed), gdal.GDT_UInt16, 0)
        write(f"{folder}/SCL.tif", swathed(classes, seed), gdal.GDT_Byte, 0, "MODE")


def landsat():
    for seed, name, codes in (
        (0, "LT05_L2SP_044034_20100704_20200823_02_T1", {1: "B02", 2: "B03", 3: "B04", 4: "B08"}),
        (1, "LC09_L2SP_044034_20230716_20230718_02_T1", {1: "B01", 2: "B02", 3: "B03", 4: "B04", 5: "B08"}),
    ):
        reflectance, classes = scene(seed)
        for number, code in codes.items():
            samples = (reduced(reflectance(code), 3) + 0.2) / 2.75e-5
            write(f"landsat/{name}_SR_B{number}.TIF", swathed(samples, seed), gdal.GDT_UInt16, 0)
        flags = np.where(classes.repeat(2, 0).repeat(2, 1)[1::3, 1::3] == 9, 22280, 21824)
        write(f"landsat/{name}_QA_PIXEL.TIF", np.maximum(swathed(flags, seed), 1), gdal.GDT_UInt16, 1, "NEAREST")


def heights():
    """In centimetres, with a lake that is flat and a hole."""
    hills = 30000 + 9000 * np.sin(columns / 29 + np.sin(rows / 47)) + 7000 * np.cos(rows / 23) + 8 * columns
    hole = np.hypot(columns - side / 2, rows - side / 3) < 9
    write("heights/centimetres.tif", np.where(hole, 0, np.maximum(hills, 19000)), gdal.GDT_UInt16, 0)
    source, target = (os.path.join(root, "heights", name) for name in ("centimetres.tif", "dem.tif"))
    gdal.Translate(target, source, outputType=gdal.GDT_Float32, scaleParams=[[0, 100, 0, 1]])
    os.remove(source)


for kind in sys.argv[3:]:
    {"safe": safe, "cog": cog, "landsat": landsat, "heights": heights}[kind]()
