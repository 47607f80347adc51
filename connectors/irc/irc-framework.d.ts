// The library ships no types. These are the parts that we use.
declare module 'irc-framework' {
  export interface Line {
    tags: Record<string, string | undefined>;
    prefix: string;
    /** Empty when a server is the source. */
    nick: string;
    ident: string;
    hostname: string;
    command: string;
    params: string[];
  }

  export interface ClientOptions {
    transport: new () => object;
    nick: string;
    username: string;
    gecos: string;
    password: string | undefined;
    account: { account?: string; password?: string };
    sasl_mechanism: string | undefined;
    auto_reconnect: boolean;
    ping_interval: number;
    ping_timeout: number;
  }

  export interface Client {
    network: { cap: { isEnabled(name: string): boolean } };
    requestCap(names: string[]): void;
    connect(options: ClientOptions): void;
  }

  const framework: {
    Client: new () => Client;
    ircLineParser: (line: string) => Line;
    MessageTags: { encodeValue: (value: string) => string };
  };
  export default framework;
}
