# yaml-language-server: $schema=./schemas/config.schema.json
#
# Copy this file to connectors.yaml, edit it, and run: chat-gateway check
# A connection needs only a name and one platform block. docs/configuration.md has every key.

# dialect: connector-irc # keep the subjects and envelopes of eevee's connector-irc
# plugins: [./my-connector.js] # each adds a platform

bus:
  durable: false # keep outgoing messages in JetStream until the platform has taken them
  failover: false # let replicas share this file, with one holding each connection
  durableIncoming: false # keep the place in incoming chat, so that catchUp works across a restart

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
    catchUp: false # after a gap, publish what was said in it, from the platform's history
    # listen: { channels: ['#eevee'], direct: false } # publish only these
    # proxy: socks5://user:${PROXY_PASSWORD}@proxy.example.org:1080

  # A disabled connection needs no secrets.
  - name: guild
    enabled: false
    discord:
      token: ${DISCORD_BOT_TOKEN}
    commands:
      commonPrefixRegex: '^[!~]'
      native: true # offer the modules' commands as slash commands
      bareNicks: true # a mention reads bob, not @bob

  - name: office
    enabled: false
    slack:
      botToken: ${SLACK_BOT_TOKEN}
      appToken: ${SLACK_APP_TOKEN}
    channels: ['#general']
    commands:
      commonPrefixRegex: '^[!~]'
      native: true
      umbrella: bot # /bot weather 12345 is !weather 12345
