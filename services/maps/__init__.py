"""What shows where a map is: datasets as backgrounds, and the tiles of a tile server."""
