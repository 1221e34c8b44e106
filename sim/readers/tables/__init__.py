"""Any table, in CSV, a workbook, JSON or Parquet, to columns of text and numbers.

1. `load.read_table` tells the format from the file's first bytes.
2. `delimited`, `workbook`, `json_table` or `parquet` finds the header and brings the rest to text: the `Cells`.
   `nem12` first rewrites that format as CSV.
3. `data_rows` drops empty rows, comments and totals. What remains is a `Table`, whose errors point at a line.
   `notes` gives what was written around it.
4. The caller finds its columns with `columns`, by the names in `headers`, and reads them with `numbers` and `units`.

`records` does all of that for the small tables that stand for a part of a study.
"""
