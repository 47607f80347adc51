# Unit tests of the alerts, for `promtool test rules`. Each lists every alert that fires, so a stray one fails it.
rule_files: [../../monitoring/alerts.yaml]
tests:
  - name: a holder and its standby, with old errors and another module's new ones, raise nothing
    interval: 1m
    input_series:
      - { series: 'up{job="chat-gateway", instance="a:9000"}', values: 1x20 }
      - { series: 'up{job="router", instance="r:9000"}', values: 0x20 }
      - series: connection_up{job="chat-gateway", instance="a:9000", platform="irc", exported_instance="libera"}
        values: 1x18 0 0
      - series: connection_up{job="chat-gateway", instance="b:9000", platform="irc", exported_instance="libera"}
        values: 0x20
      - { series: 'messages_total{job="chat-gateway", result="error"}', values: 3x20 }
      - { series: 'messages_total{job="chat-gateway", result="success"}', values: 0+9x20 }
      - { series: 'messages_total{job="router", result="error"}', values: 0+1x20 }
      - { series: 'messages_dropped_total{job="chat-gateway"}', values: 3x20 }
      - { series: 'chat_gaps_total{job="chat-gateway"}', values: _x15 0x5 }
      - { series: 'errors_total{job="chat-gateway", operation="join"}', values: 0+1x20 }
      - { series: 'outbox_depth{job="chat-gateway"}', values: 100x20 }
      - { series: 'held_messages{job="chat-gateway"}', values: 0x19 5 }
    promql_expr_test:
      - { expr: 'ALERTS{alertstate="firing"}', eval_time: 20m, exp_samples: [] }

  - name: no job has the name
    interval: 1m
    input_series: [{ series: 'up{job="chat"}', values: 1x5 }]
    promql_expr_test:
      - expr: &firing count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 5m
        exp_samples: [{ labels: '{alertname="ChatGatewayAbsent"}', value: 1 }]

  - name: what lasts, with and without honor_labels
    interval: 1m
    input_series:
      - { series: 'up{job="bots/chat-gateway", instance="c:9000"}', values: 0x5 }
      - series: connection_up{job="chat-gateway", instance="a:9000", platform="irc", exported_instance="libera"}
        values: 0x5
      - {
          series: 'connection_up{job="chat-gateway", platform="slack", instance="work", pod="a"}',
          values: 1x5,
        }
      - {
          series: 'connection_up{job="chat-gateway", platform="slack", instance="work", pod="b"}',
          values: 1x5,
        }
      - series: outbox_depth{job="chat-gateway", instance="a:9000", platform="irc", exported_instance="libera"}
        values: 101x5
      - { series: 'held_messages{job="chat-gateway"}', values: 1x5 }
    promql_expr_test:
      - expr: *firing
        eval_time: 5m
        exp_samples:
          - { labels: '{alertname="ChatGatewayDown"}', value: 1 }
          - { labels: '{alertname="ChatConnectionDown"}', value: 1 }
          - { labels: '{alertname="ChatConnectionRunsTwice"}', value: 1 }
          - { labels: '{alertname="ChatOutboxBacklog"}', value: 1 }
          - { labels: '{alertname="ChatHeldForNats"}', value: 1 }
    alert_rule_test:
      - alertname: ChatConnectionDown
        eval_time: 5m
        exp_alerts:
          - exp_labels: { severity: critical, platform: irc, connection: libera }
            exp_annotations:
              summary: irc/libera is down
              description: '"chat-gateway status" shows its last error.'
      - alertname: ChatOutboxBacklog
        eval_time: 5m
        exp_alerts:
          - exp_labels:
              {
                severity: warning,
                job: chat-gateway,
                instance: 'a:9000',
                platform: irc,
                exported_instance: libera,
              }
            exp_annotations:
              summary: 101 messages wait for irc/libera
              description: Modules send faster than the network allows, or the connection is down.

  - name: a counter's first count and a later one each fire for ten minutes
    interval: 1m
    input_series:
      - { series: 'up{job="chat-gateway"}', values: 1x45 }
      - { series: 'messages_total{job="chat-gateway", result="error"}', values: &twice _x12 1x17 2x15 }
      - { series: 'messages_dropped_total{job="chat-gateway"}', values: *twice }
      - { series: 'chat_gaps_total{job="chat-gateway"}', values: *twice }
      - { series: 'errors_total{job="chat-gateway", operation="reload"}', values: *twice }
    promql_expr_test:
      - expr: *firing
        eval_time: 13m
        exp_samples: &counted
          - { labels: '{alertname="ChatSendsFailing"}', value: 1 }
          - { labels: '{alertname="ChatDropped"}', value: 1 }
          - { labels: '{alertname="ChatGap"}', value: 1 }
          - { labels: '{alertname="ChatGatewayErrors"}', value: 1 }
      - { expr: *firing, eval_time: 25m, exp_samples: [] }
      - { expr: *firing, eval_time: 32m, exp_samples: *counted }
      - { expr: *firing, eval_time: 45m, exp_samples: [] }
