"""Why a solve ended as it did: the sets that block a goal or conflict, prices, and what a goal could reach alone."""
