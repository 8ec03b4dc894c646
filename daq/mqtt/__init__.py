"""Publishing to a plant's MQTT broker, and reading from it."""
