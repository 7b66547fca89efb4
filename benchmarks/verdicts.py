"""The default verdict on the variables of both leagues, whose values are taken as sound. Usage: verdicts.py [ID]"""

import os
import sys
import tempfile
from pathlib import Path

from contenders import start_qgis

if not os.environ.get("ISOPLETH_TEST_DATA"):
    sys.exit("ISOPLETH_TEST_DATA must name the folder that holds league/.")
tables = sorted((Path(os.environ["ISOPLETH_TEST_DATA"]) / "league").resolve().rglob("*.csv"))
with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    processing = start_qgis()
    from qgis.core import QgsProcessingFeedback

    class Warnings(QgsProcessingFeedback):
        count = 0

        def pushWarning(self, message):
            self.count += 1

    print("| Set | Warnings | Level | Verdict |\n|---|---|---|---|")
    for table in tables:
        parameters, log = {"INPUT": str(table), "FIELD": "z", "OUTPUT": f"{folder}/map.tif"}, Warnings()
        results = processing.run(f"isopleth:{(*sys.argv, 'adaptivekriging')[1]}", parameters, feedback=log)
        print(f"| `{table.stem}` | {log.count} | {results['VERDICT_LEVEL']} | {results['VERDICT']} |", flush=True)
