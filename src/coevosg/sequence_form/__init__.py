"""A game written out in full: both players' trees of moves, and the leaves that join them."""
