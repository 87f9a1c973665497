"""Writes NetCDF files with exactly the numbers and attributes that a test gives."""

import netCDF4
import numpy as np

LON, LAT = {"units": "degrees_east"}, {"units": "degrees_north"}
DAYS = {"units": "days since 2001-01-01"}
IN_DEGREES = {"crs": "EPSG:4326", "bounds": (0, 0, 2, 2)}


def netcdf(path, file_format="NETCDF4", **variables):
    """Each variable is its dimensions as one text, its values, and its attributes. `chunks` among those is a shape."""
    with netCDF4.Dataset(path, "w", format=file_format) as file:
        for name, (dimensions, values, *given) in variables.items():
            values, attributes = np.asarray(values), dict(*given)
            for dimension, size in zip(dimensions.split(), values.shape, strict=True):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, size)
            storing = {"fill_value": attributes.pop("_FillValue", None), "chunksizes": attributes.pop("chunks", None)}
            variable = file.createVariable(
                name, str if values.dtype == object else values.dtype, dimensions.split(), **storing
            )
            variable.set_auto_maskandscale(False)
            variable.setncatts(attributes)
            variable[...] = values
    return path


def uniform(path, times, values, time=DAYS, bounds=None, **attributes):
    """A stack of 2 x 2 cells of a degree, which all have the same `values`."""
    cells = np.asarray(values, np.float32)[:, None, None] * np.ones((2, 2), np.float32)
    edges = {} if bounds is None else {"time_bnds": ("time nv", np.array(bounds, float))}
    return netcdf(
        path,
        time=("time", np.asarray(times) * 1.0, time | ({"bounds": "time_bnds"} if edges else {})),
        lat=("lat", [0.5, 1.5], LAT),
        lon=("lon", [0.5, 1.5], LON),
        v=("time lat lon", cells, attributes),
        **edges,
    )
