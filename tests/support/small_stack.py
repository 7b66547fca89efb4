"""Runs algorithms on threads with 512 KB of stack, and prints how many finished. A crash takes the process with it."""

import os
import sys
import threading

from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingFeedback

import isopleth

folder, done = sys.argv[1], []
RUNS = {
    "adaptivekriging": {"DRIFT_FIELDS": ["other"]},
    "universalkriging": {"PIXEL_SIZE": 20, "OUTPUT": f"{folder}/map.tif"},
    "cokriging": {"SECONDARY_FIELDS": ["other"]},
    "serieskriging": {"FIELD": None, "FIELDS": ["z", "other"]},
    "intensitymodel": {},
}


def run(name):
    parameters = {"INPUT": f"{folder}/points.csv", "FIELD": "z", "OUTPUT_REPORT": f"{folder}/report.html", **RUNS[name]}
    algorithm = application.processingRegistry().createAlgorithmById(f"isopleth:{name}")
    arguments = parameters, QgsProcessingContext(), QgsProcessingFeedback()
    algorithm.prepareAlgorithm(*arguments)
    thread = threading.Thread(target=lambda: done.append(algorithm.processAlgorithm(*arguments)))
    thread.start()
    thread.join()


application = QgsApplication([], False)
application.initQgis()
plugin = isopleth.classFactory(None)
plugin.initProcessing()
threading.stack_size(512 * 1024)
for each in RUNS:
    run(each)
print(len(done), flush=True)
os._exit(0)
