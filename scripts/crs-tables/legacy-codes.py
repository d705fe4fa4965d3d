# Writes data/legacy.tsv: what GDAL takes MapInfo's datum numbers and ArcInfo's State Plane zone numbers for.
# Usage: python3 scripts/crs-tables/legacy-codes.py (needs GDAL's Python bindings).
from osgeo import gdal, osr

gdal.PushErrorHandler("CPLQuietErrorHandler")
gdal.SetConfigOption("MITAB_SET_TOWGS84_ON_KNOWN_DATUM", "YES")


def mapinfo(datum: str) -> osr.SpatialReference:
    system = osr.SpatialReference()
    system.ImportFromMICoordSys(f"CoordSys Earth Projection 1, {datum}")
    return system


def state_plane(keyword: str, zone: int) -> str:
    """The zone's systems on both datums, which together tell it from any other."""
    names = []
    for datum in ("NAD27", "NAD83"):
        system = osr.SpatialReference()
        try:
            system.ImportFromESRI(["Projection STATEPLANE", f"{keyword} {zone}", f"Datum {datum}"])
        except RuntimeError:
            continue
        names += [system.GetName()] if system.IsProjected() else []
    return " ".join(names)


def shape(system: osr.SpatialReference) -> list[float]:
    return [system.GetSemiMajor(), system.GetInvFlattening()]


rows: list[list[object]] = []
# GDAL takes a number that it does not know for WGS 84.
for number in range(1, 1100):
    system = mapinfo(str(number))
    if number == 104 or system.ExportToWkt() != mapinfo("104").ExportToWkt() and number != 999:
        shift = ",".join(f"{term + 0:.10g}" for term in system.GetTOWGS84()) if system.HasTOWGS84() else ""
        meridian = system.GetAttrValue("PRIMEM", 1)
        rows.append([f"mapinfo-datum:{number}", system.GetAttrValue("DATUM"), *shape(system), meridian, shift])
for number in range(100):
    found = shape(mapinfo(f"999, {number}, 1, 2, 3"))
    if number == 28 or found != shape(mapinfo("104")):
        rows.append([f"mapinfo-ellipsoid:{number}", *found])
by_name = {state_plane("Fipszone", state * 100 + zone): state * 100 + zone for state in range(55) for zone in range(11)}
for number in range(3101, 6500, 25):
    name = state_plane("Zone", number)
    if name and name in by_name:
        rows.append([f"arcinfo-zone:{number}", by_name[name]])

with open("data/legacy.tsv", "w", encoding="utf8") as table:
    table.write("skyquilt-legacy-1\tvalue\n" + "".join("\t".join(map(str, row)) + "\n" for row in rows))
