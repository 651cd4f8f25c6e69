"""What operators see: logs, metrics, error reports and health."""
