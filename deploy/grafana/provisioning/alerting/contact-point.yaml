# An example. The rules name this contact point, so keep its name when you change its type.
apiVersion: 1
contactPoints:
  - orgId: 1
    name: tailwatch
    receivers:
      - uid: tailwatch-webhook
        type: webhook
        settings:
          url: $TAILWATCH_WEBHOOK_URL
          httpMethod: POST
