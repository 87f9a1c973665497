"""The mapping language. It is parsed, and never evaluated as Python."""
