"""The sample feeds, with their tables. All of them are made up."""
