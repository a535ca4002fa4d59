"""The experiment of Brüderle et al. 2009, Front. Neuroinform. 3:17, figures 3 to 5."""
