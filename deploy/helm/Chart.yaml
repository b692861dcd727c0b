apiVersion: v2
name: tailwatch
description: Watches Kafka sensor topics for outliers, change points and sensor faults
type: application
version: 0.1.0
appVersion: 0.1.0
