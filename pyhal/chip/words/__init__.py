"""The 64-bit words that a chip takes and gives. ``docs/chip-protocol.md`` explains them."""
