"""The service on Kafka: group membership, restore, and transactions around the pipeline."""
