"""Values over time: prices, loads and counts.

1. `columns` opens the table and finds its times and values. `across` and `split_times` first bring other layouts to
   one row for each time, and `row_units` brings the rows to one unit.
2. `starts` reads when each row's interval starts. `publishers` knows what a market's files leave unsaid.
3. `read` puts the rows in order in UTC, and settles clock changes and repeated rows. The result is the `Series` of
   `intervals`, in which each value holds from a start to an end.
4. `prices` and `profiles` find the unit with `labels`, check the values with `register` and `outliers`, and have
   `align` give each step of the study's calendar its value.

Counts are not aligned with the calendar: `profiles` averages them for each hour of the week.
"""
