"""The emulator against measurements of real chips. ``docs/silicon.md`` has the results."""
