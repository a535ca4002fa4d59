"""What the silicon is: geometry, codes, configuration, events, and the seam to a board."""
