"""The values that ``--set`` gives a constant."""

from decimal import Decimal, DecimalException

from pyhal.errors import ParameterError
from pyhal.stations.options import SWITCHES
from pyhal.sweeps.plan import MOST_POINTS, Value


def parse_values(name: str, text: str, like: Value) -> list[Value]:
    """A list, whose items may be ranges ``first:last[:step]``. They take the type of ``like``."""
    items = [item.strip() for item in text.split(",")]
    if isinstance(like, str):
        return list(items)
    if isinstance(like, bool):
        if not {item.lower() for item in items} <= SWITCHES.keys():
            raise ParameterError(f"{name} is true or false, not {text!r:.60}")
        return [SWITCHES[item.lower()] for item in items]
    try:
        numbers = [number for item in items for number in _numbers(name, item)]
    except DecimalException:
        raise ParameterError(
            f"{name} takes numbers, as in 1,2,5 or 0:9:0.5, not {text!r:.60}"
        ) from None
    whole = isinstance(like, int) and all(each == each.to_integral() for each in numbers)
    return [int(each) if whole else float(each) for each in numbers]


def _numbers(name: str, item: str) -> list[Decimal]:
    """In decimal, so that 0:0.3:0.1 ends on 0.3."""
    parts = [Decimal(part) for part in item.replace("−", "-").split(":")]
    if len(parts) > 3 or not all(each.is_finite() and abs(each) < 2**63 for each in parts):
        raise DecimalException
    if len(parts) == 1:
        return parts
    first, last = parts[:2]
    step = parts[2] if len(parts) == 3 else Decimal(1).copy_sign(last - first)
    if not step or (last - first) / step < 0:
        raise ParameterError(f"{name}: steps of {step} do not lead from {first} to {last}")
    if (count := (last - first) / step) >= MOST_POINTS:
        raise ParameterError(f"{name}: {item} has more than {MOST_POINTS:,} values, the limit")
    return [first + k * step for k in range(int(count) + 1)]
