"""The chip's circuits in software: codes and events in, events and voltages out."""
