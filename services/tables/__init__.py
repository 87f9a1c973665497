"""The database's tables, one module a feature. They refer to each other, so they lie below all features."""
