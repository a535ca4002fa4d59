"""Getting to a board: the USB and serial links, the driver, the daemon and its client."""
