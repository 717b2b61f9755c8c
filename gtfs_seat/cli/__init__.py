"""The `gtfs-seat` command. Each command's module imports the heavy libraries only when it runs."""
