from gtfs_seat.cli import main

if __name__ == "__main__":
    main()
