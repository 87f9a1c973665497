"""The savanna, with grass fires that burn its trees."""
