"""The largest inputs that are accepted. Past them a study is refused before any work starts.

All are assumed: round numbers meant to catch a slip of the keyboard before it fills the memory.
"""

MAX_FILE_BYTES = 1_000_000_000
MAX_STUDY_BYTES = 20_000_000
MAX_DAYS = 3_660
MAX_SITES = 5_000
MAX_SITE_STEPS = 20_000_000  # sites times steps, in one replication
MAX_ARRIVALS = 10_000_000  # in one replication
MAX_CHARGERS = 100_000  # of one type at one site
MAX_REPLICATIONS = 1_000_000
MAX_SWEEP_POINTS = 10_000
