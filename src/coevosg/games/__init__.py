"""The game interface, the three games of the paper, their generators and their files."""
