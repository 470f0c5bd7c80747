"""Logging to MLflow. MLflow itself is imported only when a store is opened."""
