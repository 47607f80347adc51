# The gateway in place of connector-irc, under the eevee operator.
apiVersion: eevee.bot/v1
kind: botmodule
metadata:
  name: connector-irc
spec:
  enabled: true
  size: 1 # More than one needs bus.failover.
  image: chat-gateway:0.2.0 # Built from the Dockerfile, and pushed to your registry.
  metrics: true
  metricsPort: 9000
  ipcConfig: eevee-bot # The name of your own ipcconfig.
  moduleName: connector-irc
  moduleConfig: |
    dialect: connector-irc
    connections:
      - name: libera
        irc:
          host: irc.libera.chat
          ssl: true
        ident: { nick: mybot }
        channels: ['#mybot']
        commands: { commonPrefixRegex: '^!' }
