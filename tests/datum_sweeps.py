"""Sweep over the spellings of CRSs, and over grids crossed with datums.

python tests/datum_sweeps.py spellings 300
python tests/datum_sweeps.py grids 1000
"""

import contextlib
import functools
import itertools
import os
import random
import sys
import tempfile
import warnings
from collections import Counter

import numpy as np
from grid_files import BESSEL, GRS80, NO_AXES, Patch, geotiff, ntv2
from pyproj import CRS, Transformer
from pyproj.database import query_crs_info
from pyproj.exceptions import CRSError, ProjError

import soldner
from soldner.crs.area_of_use import centre
from soldner.crs.specs import same_spec, spec_named
from soldner.crs.systems.registry import Registry

METRES_IN_A_DEGREE = 111_700


def attempt(*arguments, **options):
    """Give a conversion's result, or the code of its refusal; and the codes of its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = np.array(soldner.transform(*arguments, **options))
        except soldner.SoldnerError as error:
            result = error.code
    return result, {getattr(warning.message, "code", None) for warning in caught}


def spellings_of(crs):
    """Write a CRS in every form that keeps its datum."""
    forms = {"PROJJSON": crs.to_json()}
    for version in ("WKT2_2019", "WKT2_2015", "WKT1_GDAL", "WKT1_ESRI"):
        with contextlib.suppress(CRSError):
            forms[version] = crs.to_wkt(version)
    with warnings.catch_warnings(), contextlib.suppress(CRSError):
        warnings.simplefilter("ignore")
        if "+datum=" in (text := crs.to_proj4() or ""):
            forms["PROJ string"] = text
    return forms


def is_respelt(crs, text, lat, lon):
    """Tell by PROJ alone whether a spelling is the same CRS. ESRI's WKT drops some axes."""
    places = []
    for each in (crs, CRS(text)):
        unit = np.degrees(each.geodetic_crs.axis_info[0].unit_conversion_factor)
        try:
            project = Transformer.from_crs(each.geodetic_crs, each, always_xy=True)
        except ProjError:
            return False
        places.append(project.transform(lon / unit, lat / unit))
    return np.allclose(*places, rtol=0, atol=1e-9 if crs.is_geographic else 1e-4)


def sweep_spellings(count, seed=0):
    """Convert from WGS 84 into each spelling, and from that to the code. Count the outcomes."""
    entries = query_crs_info("EPSG", ["PROJECTED_CRS", "GEOGRAPHIC_2D_CRS"])
    entries.sort(key=lambda entry: int(entry.code))
    outcomes, faults = Counter(), []
    for entry in random.Random(seed).sample(entries, count):
        code, crs = f"EPSG:{entry.code}", CRS(f"EPSG:{entry.code}")
        place = centre(entry.area_of_use.bounds)
        millimetre = 0.001 / (METRES_IN_A_DEGREE if crs.is_geographic else 1)
        expected, _ = attempt(*place, "EPSG:4326", code)
        own, _ = attempt(*place, "geographic", code)
        for form, text in spellings_of(crs).items():
            if not isinstance(own, str) and not is_respelt(crs, text, *place):
                outcomes["another CRS, by PROJ's own reading"] += 1
                continue
            found, _ = attempt(*place, "EPSG:4326", text)
            if isinstance(expected, str) or isinstance(found, str):
                is_right, outcome = str(found) == str(expected), f"refused like the code: {found}"
            else:
                is_right = np.allclose(found, expected, rtol=0, atol=millimetre, equal_nan=True)
                outcome = "agrees" if np.isfinite(found).all() else "rejected like the code"
            if is_right and not isinstance(own, str):
                # Not compared with `own`, since some of PROJ's inverses are good to 2 mm only.
                back, by_code = (attempt(*own, source, code)[0] for source in (text, code))
                is_right = not isinstance(back, str) and np.abs(back - by_code).max() < millimetre
                is_right &= same_spec(*(spec_named(spec, Registry()) for spec in (text, code)))
            outcomes[outcome if is_right else "wrong"] += 1
            if not is_right:
                faults.append((code, form, found, expected))
    return outcomes, faults


# Datums on Bessel's ellipsoid, by what a grid's header calls them, with a place in their areas.
OLD_DATUMS = {
    "DHDN90": (4314, (50.3, 9.2)),
    "MGI": (4312, (47.6, 14.2)),
    "CH1903": (4149, (46.8, 8.2)),
    "CH1903+": (4150, (46.8, 8.2)),
    "S-JTSK": (4156, (49.8, 15.2)),
    "Amersfoort": (4289, (50.9, 5.9)),
    "RD/83": (4745, (51.1, 13.3)),
    "RT90": (4124, (59.3, 15.2)),
}
FAR_SIDES = [
    "EPSG:4258",
    "EPSG:4326",
    "EPSG:9990",
    "EPSG:9067",
    "EPSG:4230",
    "+proj=longlat +ellps=GRS80 +towgs84=-199.87,74.79,246.62 +type=crs",
]
EUROPE = Patch(44, 62, 2, 20, (1, 2))
EPOCH = 2026.5
GRID_FORMS = {
    "plain": lambda name, _: ntv2("plain.gsb", name, patches=[EUROPE]),
    "big-endian": lambda name, _: ntv2("big.gsb", name, patches=[EUROPE], order=">"),
    "lower case": lambda name, _: ntv2("low.gsb", name.lower(), patches=[EUROPE], padding="\0"),
    "no axes": lambda name, _: ntv2("axes.gsb", name, axes=[NO_AXES] * 2, patches=[EUROPE]),
    "misnamed": lambda name, _: ntv2("BETA2007.gsb", name, patches=[EUROPE]),
    "sub-grid": lambda name, _: ntv2(
        "sub.gsb", name, patches=[Patch(40, 70, 0, 30, (5, 5)), EUROPE]
    ),
    "reversed": lambda name, _: ntv2(
        "back.gsb", "ETRS89", name, (GRS80, BESSEL), [EUROPE._replace(shift=(-1, -2))]
    ),
    "GeoTIFF": lambda _, code: geotiff("grid.tif", code, patch=EUROPE),
    "nameless": lambda *_: ntv2("nameless.gsb", "OLD", "NEW", patches=[EUROPE]),
}


@functools.cache
def transformer_between(source, target):
    return Transformer.from_crs(source, target, always_xy=True, allow_ballpark=False)


def by_proj(source, target, lat, lon):
    """Give PROJ's own result. It would carry Spain's shift from ETRS89 to ED50 all over Europe."""
    if "EPSG:4230" in (source, target):
        source, target = (4326 if crs == 4258 else crs for crs in (source, target))
    lon, lat, *_ = transformer_between(source, target).transform(lon, lat, 0, EPOCH)
    return np.array([lat, lon])


def sweep_grids(count, seed=0):
    """Run a grid from some datum to ETRS89 for its own datum and for others, and on to others.

    A result is right if it is the grid's shift, joined to PROJ's own route from ETRS89.
    """
    draw, outcomes, faults = random.Random(seed), Counter(), []
    shift = np.array(EUROPE.shift) / 3600
    cases = list(itertools.product(OLD_DATUMS, GRID_FORMS, FAR_SIDES, (False, True), (False, True)))
    for name, form, far, is_own, is_backwards in draw.sample(cases, min(count, len(cases))):
        grid = GRID_FORMS[form](name, OLD_DATUMS[name][0])
        used_for = name if is_own else draw.choice(sorted(OLD_DATUMS.keys() - {name}))
        code, place = OLD_DATUMS[used_for]
        near = draw.choice([f"EPSG:{code}", *spellings_of(CRS(code)).values()])
        if is_backwards:
            found, warned = attempt(*place, far, near, grid=grid, epoch=EPOCH)
            expected = by_proj(far, 4258, *place) - shift
        else:
            found, warned = attempt(*place, near, far, grid=grid, epoch=EPOCH)
            expected = by_proj(4258, far, *(place + shift))

        # EPSG itself has BETA2007 serve RD/83 too.
        is_own |= (form, name, used_for) == ("misnamed", "DHDN90", "RD/83")
        if isinstance(found, str):
            outcome = "refused" if found == "wrong_grid" else "wrong"
            if is_own and form != "nameless":
                outcome = "wrong"
        elif form == "nameless":
            outcome = "warned" if "grid_datum_unknown" in warned else "wrong"
        else:
            is_close = np.abs(found - expected).max() * METRES_IN_A_DEGREE < 0.001
            outcome = "right" if is_own and is_close and not warned else "wrong"
        outcomes[outcome] += 1
        if outcome == "wrong":
            faults.append((name, form, used_for, far, is_backwards, found, expected, warned))
    return outcomes, faults


if __name__ == "__main__":
    sweep = {"spellings": sweep_spellings, "grids": sweep_grids}[sys.argv[1]]
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        outcomes, faults = sweep(*map(int, sys.argv[2:]))
    print(*faults, dict(outcomes), sep="\n")
    sys.exit(bool(faults))
