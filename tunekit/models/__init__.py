"""The mathematics behind the algorithms. Nothing here knows of files, clocks or processes."""
