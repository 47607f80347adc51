import type { JSX } from 'preact';
import { useEffect, useRef } from 'preact/hooks';

interface Props {
  wasRefused: boolean;
  onToken: (token: string) => void;
}

export function SignIn({ wasRefused, onToken }: Props): JSX.Element {
  const field = useRef<HTMLInputElement>(null);
  useEffect(() => field.current?.focus(), []);
  const submit = (event: Event): void => {
    event.preventDefault();
    onToken(field.current?.value.trim() ?? '');
  };
  return (
    <main class="sign-in">
      <form class="card" onSubmit={submit}>
        <h1 class="brand">
          <img src="console/icon.svg" alt="" /> chat-gateway
        </h1>
        <p class="muted">
          Enter the value of <code>WEB_TOKEN</code>, or open the link that <code>chat-gateway web</code>{' '}
          printed.
        </p>
        <label for="token">Token</label>
        <input id="token" ref={field} type="password" required pattern="\s*[!-~]+\s*" />
        {wasRefused && (
          <p class="note bad" role="alert">
            The server refused that token.
          </p>
        )}
        <button class="primary">Sign in</button>
      </form>
    </main>
  );
}
