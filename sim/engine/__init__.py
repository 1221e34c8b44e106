"""SimPy processes and Mesa owners: a plan and a draw in, log tables out. No files, no money."""
