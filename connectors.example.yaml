# yaml-language-server: $schema=./schemas/config.schema.json
#
# Copy this file to connectors.yaml, edit it, and run: chat-gateway check
# A connection needs only a name and one platform block. docs/configuration.md has every key.

# dialect: connector-irc # keep the subjects and envelopes of eevee's connector-irc
# plugins: [./my-connector.js] # each adds a platform

bus:
  durable: false # keep outgoing messages in JetStream until the platform has taken them
  failover: false # let replicas share this file, with one holding each connection

connections:
  - name: example # the instance in subjects: letters, digits, - and _
    irc:
      host: irc.example.org
      ssl: true # the port is then 6697
      # A secret can come from a variable or a file.
      # password: ${IRC_SERVER_PASSWORD}
      # sasl: { mechanism: PLAIN, account: eevee, password: '${file:/run/secrets/sasl}' }
      floodControl: { burst: 5, intervalMs: 1000 } # or false
    ident:
      nick: eevee
      gecos: eevee.bot
      quitMsg: back soon
    # Put channels in quotes: a bare # starts a comment.
    channels: ['#eevee']
    # Steps that run in order after every connect, before the channels above are joined.
    postConnect:
      # - { action: msg, msg: { channel: nickserv, msg: 'identify ${NICKSERV_PASSWORD}' } }
      - { action: join, join: [{ channel: '#ops', key: sesame }] }
    commands:
      commonPrefixRegex: '^[!~]' # passed to the router with each message
    ignore:
      users: ['spam*!*@*'] # nick!ident@host
      bots: true

  # A disabled connection needs no secrets.
  - name: guild
    enabled: false
    discord:
      token: ${DISCORD_BOT_TOKEN}

  - name: office
    enabled: false
    slack:
      botToken: ${SLACK_BOT_TOKEN}
      appToken: ${SLACK_APP_TOKEN}
    channels: ['#general']
