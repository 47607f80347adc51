# Prometheus alerts for chat-gateway. They cover every job with "chat-gateway" in its name, since other eevee
# modules have metrics of the same names.
#
# A counter appears only with its first count, which increase() cannot see. Hence each "unless ... offset".
groups:
  - name: chat-gateway
    rules:
      - alert: ChatGatewayAbsent
        expr: absent(up{job=~".*chat-gateway.*"})
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: Prometheus knows of no gateway
          description: None is running, or no job has "chat-gateway" in its name.

      - alert: ChatGatewayDown
        expr: up{job=~".*chat-gateway.*"} == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: The gateway at {{ $labels.instance }} does not answer

      # How many gateways have each connection up. Prometheus renames the gateway's label "instance" to
      # "exported_instance", unless the job has honor_labels.
      - record: connection:connection_up:sum
        expr: |
          sum by (platform, connection) (
            label_replace(
              label_replace(connection_up{job=~".*chat-gateway.*"}, "connection", "$1", "instance", "(.+)"),
              "connection", "$1", "exported_instance", "(.+)"
            )
          )

      - alert: ChatConnectionDown
        expr: connection:connection_up:sum == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: '{{ $labels.platform }}/{{ $labels.connection }} is down'
          description: '"chat-gateway status" shows its last error.'

      - alert: ChatConnectionRunsTwice
        expr: connection:connection_up:sum > 1
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: '{{ $labels.platform }}/{{ $labels.connection }} runs on {{ $value }} gateways'
          description: Each command is answered more than once. Stop one, or turn on bus.failover.

      - alert: ChatSendsFailing
        expr: |
          increase(messages_total{job=~".*chat-gateway.*", result="error"}[10m]) > 0
          or (messages_total{job=~".*chat-gateway.*", result="error"} > 0 unless messages_total offset 10m)
        labels:
          severity: warning
        annotations:
          summary: Messages to {{ $labels.platform }} are failing
          description: '"chat-gateway tail" and the console show why.'

      - alert: ChatDropped
        expr: |
          increase(messages_dropped_total{job=~".*chat-gateway.*"}[10m]) > 0
          or (messages_dropped_total{job=~".*chat-gateway.*"} > 0 unless messages_dropped_total offset 10m)
        labels:
          severity: warning
        annotations:
          summary: Chat was dropped ({{ $labels.reason }})

      - alert: ChatGap
        expr: |
          increase(chat_gaps_total{job=~".*chat-gateway.*"}[10m]) > 0
          or (chat_gaps_total{job=~".*chat-gateway.*"} > 0 unless chat_gaps_total offset 10m)
        labels:
          severity: warning
        annotations:
          summary: '{{ $labels.platform }}/{{ or $labels.exported_instance $labels.instance }} could not catch up ({{ $labels.reason }})'
          description: The event "gap" says which channel and what time.

      - alert: ChatHeldForNats
        expr: held_messages{job=~".*chat-gateway.*"} > 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: The gateway at {{ $labels.instance }} cannot publish to NATS
          description: It holds incoming chat for 5 minutes, and then drops it.

      - alert: ChatOutboxBacklog
        expr: outbox_depth{job=~".*chat-gateway.*"} > 100
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: '{{ $value }} messages wait for {{ $labels.platform }}/{{ or $labels.exported_instance $labels.instance }}'
          description: Modules send faster than the network allows, or the connection is down.

      - alert: ChatGatewayErrors
        expr: |
          increase(errors_total{job=~".*chat-gateway.*", operation=~"reload|uncaught|jetstream"}[10m]) > 0
          or (
            errors_total{job=~".*chat-gateway.*", operation=~"reload|uncaught|jetstream"} > 0
            unless errors_total offset 10m
          )
        labels:
          severity: warning
        annotations:
          summary: The gateway at {{ $labels.instance }} has errors in "{{ $labels.operation }}"
          description: A broken config, a fault, or trouble with JetStream. Its log says which.
