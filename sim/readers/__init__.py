"""Outside files in, clean tables out.

`text` turns a file's bytes into text, `tables` turns any table into columns, and `times` reads the columns that hold
times. On those stands a folder for each kind of input: `sessions`, `series`, `weather`, `tariffs`, `grids` and `study`.

A reader of data returns its values with a `Reading`, which says how the file was understood. Where a file leaves
something open, the reader raises an `InputError` that names the place and the setting that decides it.
"""
