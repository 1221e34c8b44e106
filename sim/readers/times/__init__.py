"""Dates, times and time zones, as files write them.

1. `columns.time_columns` finds the column of a time, or the two columns of its date and its time of day.
2. `read.read_times` has `spelling` split each cell into its fields, `day_order` settle whether the day or the month
   comes first, `swap` mend dates in which the two have changed places, `years` name impossible years, and
   `stated_zone` find what the file says of its zone.
3. The result is `Times`, as written, which `zones` turns into UTC.

Times are numpy datetime64[us] with no zone attached. `dates` has their arithmetic, and `show` words them for messages.
"""
