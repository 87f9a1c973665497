"""The size limits of DEIMOS. Each is set above real use, and is checked before the work that it guards."""

MAX_UNPACKED_BYTES = 64 << 30
MAX_MEMBERS = 100_000  # files in a zip
MAX_LAYERS = 500
MAX_RASTER_CELLS = 20_000_000_000  # of a GeoTIFF, image or NetCDF variable, which are read in windows
MAX_CELLS = 500_000_000  # of a scenario or an ASCII grid, which are held whole
MAX_SHEET_CELLS = 50_000_000
MAX_COLUMNS = 5_000
MAX_ROW_BYTES = 16 << 20
MAX_SIDECAR_BYTES = 1 << 20
MAX_AUXILIARY_BYTES = 32 << 20  # an .aux.xml may hold histograms and a table of classes
