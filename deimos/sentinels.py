"""The numbers that programs write where they have no data."""

_SENTINELS = (-999, -999.9, -999.99, -9999, -9999.9, -99999, -999999, -32767, -32768, -2147483647, -2147483648, 65535)


def is_sentinel(value: object) -> bool:
    """Whether `value` is a number that often stands for no data, such as -9999, also when it was rounded to 32 bits."""
    return isinstance(value, int | float) and (abs(value) > 1e30 or round(value, 3) in _SENTINELS)
