"""Any table, in CSV, a workbook, JSON or Parquet, to columns of text and numbers."""
