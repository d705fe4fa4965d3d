"""Opens layers in QGIS with no display, and prints what it finds in each.

Usage: open-in-qgis.py FOLDER TASKS, where TASKS is JSON. A task has a provider, a uri, a crs, a box, a width and a height. It is
drawn to FOLDER/NAME.png, and may ask for its "values", to "identify" a point, or for a "year".
"""
import json
import os
import signal
import sys

folder, tasks = sys.argv[1], json.loads(sys.argv[2])
signal.alarm(90)
os.environ["QT_QPA_PLATFORM"] = "offscreen"
for name in "HOME", "XDG_RUNTIME_DIR", "XDG_CACHE_HOME", "QGIS_CUSTOM_CONFIG_PATH":
    os.environ[name] = folder

from qgis import core
from qgis.PyQt.QtCore import QDateTime, QEventLoop, QSize, Qt
from qgis.PyQt.QtGui import QColor

application = core.QgsApplication([], False)
application.initQgis()


def draw(name, task, layer, box):
    settings = core.QgsMapSettings()
    settings.setLayers([layer])
    settings.setDestinationCrs(core.QgsCoordinateReferenceSystem(task["crs"]))
    settings.setOutputSize(QSize(task["width"], task["height"]))
    settings.setOutputDpi(96)
    settings.setExtent(box)
    settings.setBackgroundColor(QColor(Qt.transparent))
    if "year" in task:
        ends = [QDateTime.fromString(f"{task['year']}-{day}T00:00:00Z", Qt.ISODate) for day in ("01-01", "12-31")]
        settings.setIsTemporal(True)
        settings.setTemporalRange(core.QgsDateTimeRange(*ends))
    job, waiting = core.QgsMapRendererSequentialJob(settings), QEventLoop()
    job.finished.connect(waiting.quit)
    job.start()
    if job.isActive():
        waiting.exec_()
    job.renderedImage().save(os.path.join(folder, f"{name}.png"))


def identify(task, provider, box):
    point = core.QgsPointXY(*task["identify"])
    ask = lambda form: provider.identify(point, form, box, task["width"], task["height"], 96).results()
    if task["provider"] != "wms":
        form = core.QgsRaster.IdentifyFormatValue if task["provider"] == "wcs" else core.QgsRaster.IdentifyFormatText
        return list(ask(form).values())
    stores = [store for result in ask(core.QgsRaster.IdentifyFormatFeature).values() for store in result]
    features = [feature for store in stores for feature in store.features()]
    return [{"red": float(one["band_1"]), "place": list(one.geometry().boundingBox().center())} for one in features]


def examine(name, task):
    layer = core.QgsRasterLayer(task["uri"], name, task["provider"])
    if not layer.isValid():
        return {"error": layer.error().summary()}
    provider, box = layer.dataProvider(), core.QgsRectangle(*task["box"])
    draw(name, task, layer, box)
    span = provider.temporalCapabilities().availableTemporalRange()
    found = {"crs": layer.crs().authid(), "years": [end.date().year() for end in (span.begin(), span.end())]}
    if task.get("values"):
        block = provider.block(task["values"], box, task["width"], task["height"])
        found["values"] = [None if block.isNoData(i) else block.value(i) for i in range(task["width"] * task["height"])]
    if "identify" in task:
        found["identified"] = identify(task, provider, box)
    return found


print(json.dumps({name: examine(name, task) for name, task in tasks.items()}), flush=True)
# Qt may crash as it shuts down.
os._exit(0)
