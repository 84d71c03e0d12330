"""What to do next with a fleet: forecasts of spares, and assembly from stock."""
