"""The Game of Life, in the notation of hybrid cellular automata."""
