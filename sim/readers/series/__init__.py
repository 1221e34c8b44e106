"""Values over time: prices, loads and counts.

1. `columns` opens the table, and reads a time and a value from each row.
2. `read` puts the rows in order in UTC, and settles clock changes and repeated rows. The result is the `Series` of
   `intervals`, in which each value holds from a start to an end.
3. `prices` and `profiles` find the unit, and have `align` give each step of the study's calendar its value.

Counts are not aligned with the calendar: `profiles` averages them for each hour of the week.
"""
