"""Logging to MLflow.

A process of its own, the publisher, reads the journals and makes MLflow match them. It can be stopped at any moment
and run again, and it keeps MLflow's import, retries and hangs away from the driver.
"""
