"""Sun and clouds from weather files.

1. `formats.read_output` tells the format, and hands the file to `epw`, `pvgis`, `nrel` (TMY3 and PVWatts) or `plain`.
   Those with fixed headers find their columns with `lookup`.
2. Each gives a `Series` of output per installed kW. Where a file has only irradiance, `pv` works the output out, and
   `typical_year` puts months from different years into one.
3. `sun.solar_on` has `align` give each step of the study's calendar the output of the same date and UTC time.

`clouds` reads a history of cloudiness, which is an ordinary series.
"""
