"""One reader for each family of files.

A reader is called as `read_x(path, options, scratch)` and returns a Raster, a Table or a Collection. `scratch` is an
empty folder of its own, which exists for as long as the content is read. A reader raises UserError for a bad file.
`_READERS` in `deimos.reading` maps file endings to readers.
"""
