"""What the speed and size benchmarks run."""

from dataclasses import dataclass, field, replace

from fields import MODEL


@dataclass(frozen=True)
class Job:
    """`rivals` gives each rival's speed target (or None) and how closely its answer must agree (or None).

    gstat predicts only every `stride`-th cell, and its time is scaled up. `quick` jobs make up the quick form.
    """

    title: str
    task: str
    points: int
    rivals: dict = field(default_factory=dict)
    cells: int = 0
    neighbours: int = 0
    ours: str = "isopleth"
    sectors: int = 0
    layout: str = "uniform"
    geopackage: bool = False
    baseline: str = ""
    model: str = MODEL
    kernel: int = 0
    stride: int = 1
    quick: bool = False
    adaptive: bool = False
    skewed: bool = False
    dates: int = 0
    hourly: bool = False  # the dates are hours, which are summed by month
    output: str = "map.tif"
    secondaries: tuple = ()  # how many samples each has, the primary's sites first


# Rasters are single precision.
SAME = 1e-5
# SAGA differs this much from gstat too, and the peers' kernel sums are themselves approximate.
ROUGH = 0.02

_FINE = Job("All of 1,000 to 1000²", "kriging", 1000, {"gstat": (150, SAME)}, 1000, stride=127, quick=True)
_LOCAL = Job(
    "32 of 10,000 to 500²", "kriging", 10_000, {"gstat": (10, SAME), "saga": (None, ROUGH)}, 500, 32, quick=True
)
_IDW = Job("IDW, all of 10,000 to 250²", "idw", 10_000, {"gdal_grid": (1, 1e-3)}, 250, geopackage=True, quick=True)
_FINE_IDW = replace(_IDW, title="IDW, all of 10,000 to 1000²", rivals={"gdal_grid": (5, 1e-3)}, cells=1000)

JOBS = {
    **{
        f"default-{count}": Job(
            f"Adaptive kriging with its fit, {count:,} skewed samples to 400²",
            "automatic",
            count,
            {"gstat": (target, None)},
            400,
            0 if count < 1000 else 48,  # for gstat
            adaptive=True,
            skewed=True,
        )
        for count, target in ((150, 2), (600, 10), (2500, 1.2), (20_000, 2))
    },
    "global": Job(
        "Kriging with errors, all of 1,000 to 250²",
        "kriging",
        1000,
        {"gstat": (60, SAME), "pykrige": (15, SAME), "saga": (None, ROUGH)},
        250,
        quick=True,
    ),
    "global-fine": _FINE,
    "spherical": replace(
        _FINE, title="The same, `Sph(3000)`", rivals={"gstat": (60, SAME)}, model="0.1 Nug + 1 Sph(3000)"
    ),
    "blank-search": Job("All of 3,000 to 500², as by default", "default-search", 3000, {"nearest": (1 / 2, None)}, 500),
    "local": _LOCAL,
    "quadrants": replace(
        _LOCAL, title="The same in quadrants", rivals={"no_sectors": (1 / 2, None)}, sectors=1, quick=False
    ),
    "octants": replace(_LOCAL, title="The same in octants", rivals={"no_sectors": (1 / 2, None)}, sectors=2),
    "validation": Job("Leave-one-out, 500 points", "validation", 500, {"gstat": (50, SAME)}),
    "idw": replace(_IDW, rivals={**_IDW.rivals, "gstat": (5, SAME), "qgis_idw": (10, SAME)}),
    "idw-core": replace(_IDW, title="The same without QGIS", ours="core"),
    "idw-fine": _FINE_IDW,
    "idw-fine-core": replace(_FINE_IDW, title="The same without QGIS", ours="core", quick=False),
    "idw-12": Job("IDW, 12 of 10,000 to 1000²", "idw", 10_000, {"gdal_grid": (2, SAME)}, 1000, 12, geopackage=True),
    "heatmap": Job(
        "Intensity, 1,000,000 events to 1000²",
        "intensity",
        1_000_000,
        {"qgis_heatmap": (3, ROUGH)},
        1000,
        geopackage=True,
    ),
    "uniform": Job(
        "Uniform kernel, 1,000,000 events to 1000²",
        "intensity",
        1_000_000,
        {"quartic": (1 / 5, None)},
        1000,
        kernel=4,
        geopackage=True,
        quick=True,
    ),
    "intensity-core": Job(
        "Intensity, 1,000,000 events to 1000², core only",
        "intensity",
        1_000_000,
        {"spatstat": (10, ROUGH)},
        1000,
        ours="core",
    ),
    "universal": Job("Universal kriging, 1,000 points to 250²", "universal", 1000, {"ordinary": (1 / 1.5, None)}, 250),
    "universal-local": Job(
        "Universal kriging, 32 of 10,000 to 500²", "universal", 10_000, {"ordinary": (1 / 1.5, None)}, 500, 32
    ),
    "simulation": Job(
        "20 conditional realisations, 1,000 points to 500²", "simulation", 1000, {"ordinary": (1 / 5, None)}, 500
    ),
    "cokriging": Job(
        "Cokriging, all of 150 and 450 to 250²",
        "cokriging",
        150,
        {"gstat": (5, SAME)},
        250,
        secondaries=(450,),
        stride=7,
    ),
    "cokriging-local": Job(
        "Cokriging, 16 each of 1,000 and 10,000 to 500²",
        "cokriging",
        1000,
        {"gstat": (5, SAME)},
        500,
        16,
        secondaries=(10_000,),
        stride=3,
    ),
    "dates": Job("Series with its fit, 366 dates of 157 to 250²", "series", 157, {"gstat": (20, None)}, 250, dates=366),
    "variogram": Job("Variogram of 10,000 points", "variogram", 10_000, {"gstat": (1, SAME)}),
}

_AUTOMATIC = Job("Automatic kriging, 100,000 points to 2000²", "automatic", 100_000, cells=2000, geopackage=True)
# Skewed values have the most scales to try.
_FIVE_HUNDRED = Job("Automatic kriging, 500 skewed samples to 500²", "automatic", 500, cells=500, skewed=True)

# Jobs without a peer. Each may name an earlier one as the baseline for its time.
SIZE_JOBS = {
    "small-grid": Job("Kriging, 32 of 100,000 to 632²", "kriging", 100_000, cells=632, neighbours=32, geopackage=True),
    "large-grid": Job(
        "Ten times the cells", "kriging", 100_000, cells=2000, neighbours=32, geopackage=True, baseline="small-grid"
    ),
    "all-3000": Job("Automatic kriging, all of 3,000 to 3000²", "automatic", 3000, cells=3000),
    "automatic": _AUTOMATIC,
    "million": replace(_AUTOMATIC, title="Ten times the points", points=1_000_000, baseline="automatic"),
    "ten-million": replace(
        _AUTOMATIC, title="10,000,000 points from a CSV", points=10_000_000, geopackage=False, baseline="million"
    ),
    "clusters": replace(
        _AUTOMATIC, title="Those in 40 clusters", points=1_000_000, layout="clusters", baseline="million"
    ),
    "tracks": replace(_AUTOMATIC, title="Those along 40 tracks", points=1_000_000, layout="tracks", baseline="million"),
    "satellite": Job("Automatic kriging of `satellite` at its test points", "satellite", 0),
    "adaptive-satellite": Job("The same by adaptive kriging", "satellite", 0, baseline="satellite", adaptive=True),
    "five-hundred": _FIVE_HUNDRED,
    "adaptive": replace(_FIVE_HUNDRED, title="The same by adaptive kriging", baseline="five-hundred", adaptive=True),
    "totals": replace(
        _FIVE_HUNDRED, title="Their totals in 50 zones at 5 thresholds", task="totals", baseline="adaptive"
    ),
    "two-thousand": replace(_FIVE_HUNDRED, title="The default map of 2,000 samples", points=2000, adaptive=True),
    "design": replace(
        _FIVE_HUNDRED, title="100 sites added to them", task="design", points=2000, baseline="two-thousand"
    ),
    "unskewed": replace(_FIVE_HUNDRED, title="Automatic kriging, 500 samples to 500²", skewed=False),
    "barriers": Job("The same with a shore and a fault", "barriers", 500, cells=500, baseline="unskewed"),
    "cokriging-fit": Job(
        "Automatic cokriging, three variables at 350 sites", "cokriging-fit", 350, cells=10, secondaries=(350, 350)
    ),
    "cokriging-dense": Job(
        "Automatic cokriging, 300 and 100,000 to 500²", "cokriging-fit", 300, cells=500, secondaries=(100_000,)
    ),
    "year": replace(JOBS["dates"], title="Series kriging, 366 dates of 157 to 250²"),
    "decade": replace(JOBS["dates"], title="Ten times the dates", dates=3660, baseline="year"),
    "decade-netcdf": replace(JOBS["dates"], title="Those as NetCDF", dates=3660, baseline="year", output="map.nc"),
    "readings": Job(
        "10,000,000 hourly readings of 500 stations, to monthly sums at 250²",
        "series",
        500,
        cells=250,
        dates=20_000,
        hourly=True,
    ),
    "robust": Job("Automatic robust kriging, 100,000 points to 500²", "robust", 100_000, cells=500, geopackage=True),
    "qn": Job("Qn variogram and robust fit, 2,000 points", "qn", 2000),
    "bandwidth": Job(
        "Intensity choosing its bandwidth, 1,000,000 clustered events to 1000²",
        "bandwidth",
        1_000_000,
        cells=1000,
        layout="clusters",
        geopackage=True,
    ),
    "tuning": Job("Non-parametric tuning, 1,500 points", "nonparametric", 1500, cells=10),
    "nonparametric": Job("Non-parametric kriging, 50,000 points to 500²", "nonparametric", 50_000, cells=500),
    "compare": Job("Comparing all methods on `meuse` zinc", "compare", 0),
}
ALL_JOBS = {**JOBS, **SIZE_JOBS}
