"""``pyNN.hardware``, with the procedural calls also as Brüderle et al. 2009 spell them."""

import pynn_adapter.hardware as _modern
from pynn_adapter.classic.procedural import Procedural as _Procedural

globals().update({name: getattr(_modern, name) for name in _modern.__all__})

_calls = _Procedural(_modern)
setup, end, create, connect = _calls.setup, _calls.end, _calls.create, _calls.connect
record, record_v, record_gsyn = _calls.record, _calls.record_v, _calls.record_gsyn

__all__ = _modern.__all__
