"""Evaluates numpy expressions over GDAL's reading of files, and prints them as JSON.

Usage: truth.py FOLDER PREPARATION EXPRESSIONS, the last of which is a JSON object.
"""
import base64
import glob
import json
import os
import sys
import warnings

import numpy as np
from osgeo import gdal, ogr

gdal.UseExceptions()
warnings.simplefilter("ignore")
os.chdir(sys.argv[1])


def find(pattern):
    [path] = glob.glob(pattern, recursive=True)
    return path


def read(pattern, scale=1, offset=0, no_data=0, step=1, **warp):
    """Values, with NaN for no-data. Each is repeated `step` times, or they go through gdalwarp."""
    image = gdal.Open(find(pattern))
    if warp:
        options = dict(outputType=gdal.GDT_Float64, srcNodata=no_data, errorThreshold=0, overviewLevel="NONE")
        image = gdal.Warp("", image, format="MEM", **{"resampleAlg": "bilinear", **options, **warp})
    samples = image.ReadAsArray().repeat(step, -2).repeat(step, -1).astype("f8")
    return np.where(samples == no_data, np.nan, samples * scale + offset)


DAYS = ["0701", "0616", "0601", "0502"]
cog = lambda day, code, **more: read(f"cog/*2024{day}T*/{code}.tif", 1e-4, -0.1, **more)
classes = lambda day: read(f"cog/*2024{day}T*/SCL.tif", step=2)
index = lambda a, b: (a - b) / (a + b)
ndvi = lambda day, **more: index(cog(day, "B08", **more), cog(day, "B04", **more))
clear = lambda day, values: np.where(np.isin(classes(day), (3, 8, 9, 10)), np.nan, values)


def first(scenes):
    found = np.array(scenes[0])
    for scene in scenes[1:]:
        found = np.where(np.isnan(found), scene, found)
    return found


def picture(values, low, high, gamma=1):
    """Of one band or three. `low` and `high` may be lists."""
    bands = np.moveaxis(np.broadcast_to(values, (3, *np.shape(values)[-2:])), 0, -1)
    is_valid = np.isfinite(bands).all(-1, keepdims=True)
    shades = 255 * np.clip((bands - np.array(low)) / (np.array(high) - np.array(low)), 0, 1) ** (1 / gamma)
    rgba = np.where(is_valid, np.dstack([np.rint(shades), np.full(is_valid.shape, 255)]), 0).astype("u1")
    return {"height": rgba.shape[0], "width": rgba.shape[1], "rgba": base64.b64encode(rgba.tobytes()).decode()}


def floats(values):
    samples = np.asarray(values, "f4")
    return {"floats": base64.b64encode(np.where(np.isfinite(samples), samples, np.nan).astype("f4").tobytes()).decode()}


def inside(geometry, pattern):
    """Whether each pixel's centre lies in a GeoJSON polygon, which is in degrees."""
    like = gdal.Open(find(pattern))
    burnt = gdal.GetDriverByName("MEM").Create("", like.RasterXSize, like.RasterYSize)
    burnt.SetGeoTransform(like.GetGeoTransform())
    burnt.SetProjection(like.GetProjection())
    polygon = ogr.CreateGeometryFromJson(json.dumps(geometry))
    polygon.Segmentize(1e-3)
    source = ogr.Open(polygon.ExportToJson())
    gdal.RasterizeLayer(burnt, [1], source.GetLayer(), burn_values=[1])
    return burnt.ReadAsArray() == 1


def statistics(values):
    found = values[np.isfinite(values)]
    counts, edges = np.histogram(found, 10)
    figures = {name: float(getattr(found, name)()) for name in ("min", "max", "mean", "std")}
    return {**figures, "count": found.size, "histogram": [counts.tolist(), edges.tolist()]}


exec(sys.argv[2])
print(json.dumps({name: eval(text) for name, text in json.loads(sys.argv[3]).items()}))
