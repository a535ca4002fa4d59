"""PyHAL's errors in the types that PyNN scripts catch."""

from collections.abc import Iterator
from contextlib import contextmanager

from pyNN import errors

from pyhal.errors import MappingError, ParameterError


class InvalidParameterValueError(ParameterError, errors.InvalidParameterValueError):
    pass


class InvalidConnectionError(ParameterError, errors.ConnectionError):
    pass


class UnsupportedModelError(MappingError, errors.NoModelAvailableError, NotImplementedError):
    pass


@contextmanager
def raised_as(kind: type[ParameterError]) -> Iterator[None]:
    try:
        yield
    except ParameterError as error:
        raise kind(*error.args) from None
