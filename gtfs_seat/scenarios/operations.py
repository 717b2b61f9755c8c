"""What the operator runs, by route and vehicle, and what that costs."""

MEASURES = ["runs", "vehicle_hours", "vehicle_km", "place_km", "fleet", "operating_cost"]
FLEET_COLUMNS = {
    "routes": "str",
    "vehicle": "str",
    **{f"{name}{suffix}": "float64" for name in MEASURES for suffix in ("", "_change")},
}
