"""Sun and clouds from weather files.

1. `formats.read_output` tells the format, and hands the file to `epw`, `pvgis`, `nrel` (TMY3 and PVWatts), `nsrdb` or
   `plain`. Those with fixed headers find their columns with `lookup`.
2. Each gives an `output.SolarOutput`. Where a file has only irradiance, `irradiance` and `pv` work the output out, and
   `typical_year` puts months from different years into one. `timing` holds the light against the true sun, and `place`
   holds the place against the study's zone.
3. `sun.solar_on` has `align` give each step of the study's calendar the output of the same date and UTC time.

`clouds` reads a history of cloudiness, which is an ordinary series.
"""
