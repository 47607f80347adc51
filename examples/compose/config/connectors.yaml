bus: { durable: true }
connections:
  - name: libera
    irc:
      host: irc.libera.chat
      ssl: true
      sasl: { account: mybot, password: '${IRC_PASSWORD}' }
    ident: { nick: mybot }
    channels: ['#mybot']

  - name: guild
    discord: {}

  - name: office
    slack: {}
