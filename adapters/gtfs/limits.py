"""The most that a feed may hold. A large city's feed has about a tenth of each."""

MAX_FILE_BYTES = 2_000_000_000  # one file, unzipped
MAX_FEED_BYTES = 4_000_000_000  # all of one feed's files, unzipped
MAX_ROWS = 50_000_000  # in one file
MAX_COLUMNS = 1_000
MAX_PLATFORMS = 1_000  # of one station, each of which is linked to every other
MAX_RUNS = 2_000_000  # of one feed on the day, after expanding frequencies
MAX_CALLS = 50_000_000  # stop times of those runs
MAX_HOURS = 240  # of a time; the longest railway journeys take a week

ADVICE = "Cut the feed down to the area and dates that you need."
