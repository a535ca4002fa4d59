"""The station that the lab's ``workStationName`` stands for."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from pyhal.errors import StationError
from pyhal.stations import named_station, offline_station
from pyhal.stations.entries import KINDS, read_stations


@contextmanager
def station_for(address: str | None, name: str | None, dry: bool = False) -> Iterator[str | None]:
    """An address given to PyHAL wins over the lab's name, so that old scripts can go anywhere.

    If the lab's station cannot be opened within the block, the error says how to go on.
    """
    if (address := named_station(address or None)) or not (
        name := name or os.environ.get("MY_STAGE1_STATION")
    ):
        yield offline_station(address or "emulator") if dry else address
        return
    listed = str(name).casefold() in map(str.casefold, read_stations())
    try:
        yield offline_station(name if listed else "emulator") if dry else name
    except StationError as error:
        if str(name).partition("?")[0].partition(":")[0] in KINDS:
            raise
        other = (
            f"PYHAL_STATION=emulator:{name} runs it on the twin of a calibrated chip"
            if listed
            else "'pyhal import-lab FOLDER' adds the stations of a lab"
        )
        raise type(error)(
            f"{str(error).rstrip('.')}. To run the script unchanged on the emulator, set "
            f"PYHAL_STATION=emulator in the environment; {other}"
        ) from None
