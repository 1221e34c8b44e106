"""The report's plots. Each is a plain Plotly description, which is far quicker to build than Plotly's objects."""
