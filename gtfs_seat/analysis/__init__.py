"""Questions put to one result or two."""
