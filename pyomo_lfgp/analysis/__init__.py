"""Questions about one model that a single solve does not answer."""
