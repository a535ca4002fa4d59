"""``pyhal explore``: a page that runs a script again whenever one of its constants moves."""
