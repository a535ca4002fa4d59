"""Short-term plasticity and STDP, from their models to the chip's settings."""
