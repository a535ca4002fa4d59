"""Many runs over a grid of values. ``docs/sweeps.md`` is the manual."""
