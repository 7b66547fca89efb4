"""The Processing provider and its algorithms. No mathematics lives here.

Each folder imports only from those above it. The first four work without an algorithm or a Processing run.

    support/     QGIS and GDAL helpers, colours and the log
    inputs/      layers and typed settings in, arrays out
    outputs/     rasters, contours, tables and their styles
    report/      HTML pages
    parameters/  declares Processing's parameters, and turns their values into the types above
    base/        the three stages of every algorithm, and what the predictors share
    automatic/  analysis/  interpolation/  kriging/  patterns/    the toolbox's groups
"""
