"""Sparkplug B, the payload of industrial MQTT, as a bridge copies it into Kafka."""
