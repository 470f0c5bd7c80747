"""The commands: Hydra entry points, their configs and their terminal output."""
