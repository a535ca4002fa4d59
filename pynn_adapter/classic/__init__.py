"""The dialect of PyNN 0.4 to 0.7, over a PyNN 0.13 back-end."""
