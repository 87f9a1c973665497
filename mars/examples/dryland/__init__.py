"""Rain, soil water and shrubs, in the language of vegetation."""
