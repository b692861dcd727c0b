"""The operators' console. It is a process of its own, and all that it knows comes from Kafka."""
