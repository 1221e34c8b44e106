"""The study file, with its edits and the tables that it names.

1. `yaml_text` turns the file into plain data, and notes the line of every key in an `Origin`. `yaml_limits` stops
   it where the file is nested too deeply or its aliases explode.
2. `tables` replaces each `{file: ...}` that stands for sites, paths or the network. `sites_and_paths` has the short
   headers that the first two may use.
3. `edits` applies the chosen cases, each `--set`, and the site defaults.
4. `load` runs those steps and validates the result. An error names the place that the `Origin` has for its key.
"""
