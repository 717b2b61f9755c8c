"""The columns that are read from each GTFS file: those that it must have, then those that it may."""

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

_COLUMNS = {
    "agency": ("", "agency_id agency_name agency_timezone"),
    "stops": ("stop_id stop_lat stop_lon", "stop_code stop_name location_type parent_station zone_id"),
    "routes": ("route_id route_type", "agency_id route_short_name route_long_name route_color network_id"),
    "trips": ("route_id service_id trip_id", "direction_id trip_headsign trip_short_name shape_id block_id"),
    "stop_times": (
        "trip_id stop_id stop_sequence arrival_time departure_time",
        "pickup_type drop_off_type shape_dist_traveled start_pickup_drop_off_window",
    ),
    "feed_info": ("", "feed_publisher_name feed_start_date feed_end_date"),
    "calendar": (f"service_id {' '.join(WEEKDAYS)} start_date end_date", ""),
    "calendar_dates": ("service_id date exception_type", ""),
    "frequencies": ("trip_id start_time end_time headway_secs", ""),
    "shapes": ("shape_id shape_pt_lat shape_pt_lon shape_pt_sequence", ""),
    "transfers": (
        "transfer_type",
        "from_stop_id to_stop_id from_route_id to_route_id from_trip_id to_trip_id min_transfer_time is_walk",
    ),
    "pathways": (
        "from_stop_id to_stop_id pathway_mode is_bidirectional",
        "length traversal_time stair_count",
    ),
    "fare_attributes": ("fare_id price", "currency_type transfers agency_id"),
    "fare_rules": ("fare_id", "route_id origin_id destination_id contains_id"),
    "fare_products": ("fare_product_id amount", "currency rider_category_id"),
    "fare_leg_rules": (
        "fare_product_id",
        "network_id from_area_id to_area_id from_timeframe_group_id to_timeframe_group_id rule_priority",
    ),
    "rider_categories": ("rider_category_id", "is_default_fare_category"),
    "route_networks": ("network_id route_id", ""),
    "stop_areas": ("area_id stop_id", ""),
    "timeframes": ("timeframe_group_id service_id", "start_time end_time"),
}
COLUMNS = {f"{name}.txt": (must.split(), may.split()) for name, (must, may) in _COLUMNS.items()}
