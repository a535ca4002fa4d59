"""``pyhal sweep``: an unchanged script, with other values for its constants."""
