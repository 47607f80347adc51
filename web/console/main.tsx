import { type JSX, render } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { App } from './views/app.js';
import { SignIn } from './views/sign-in.js';

/** In session storage, so that it outlives a reload and not the tab. */
const TOKEN_KEY = 'chat-gateway-token';

function Page(): JSX.Element {
  const [token, setToken] = useState(() => takeTokenFromLink() ?? sessionStorage.getItem(TOKEN_KEY));
  const [wasRefused, setRefused] = useState(false);

  useEffect(() => {
    if (token) sessionStorage.setItem(TOKEN_KEY, token);
    else sessionStorage.removeItem(TOKEN_KEY);
  }, [token]);

  // Opening a new link in the same tab changes only the fragment, and loads no page.
  useEffect(() => {
    addEventListener('hashchange', () => {
      const linked = takeTokenFromLink();
      if (linked) setToken(linked);
    });
  }, []);

  const signOut = (refused: boolean): void => {
    setRefused(refused);
    setToken(null);
  };
  if (!token) return <SignIn wasRefused={wasRefused} onToken={setToken} />;
  return <App key={token} token={token} onSignOut={signOut} />;
}

/** Takes it out of the address bar too, where anyone who sees the screen could read it. */
function takeTokenFromLink(): string | undefined {
  const token = /^#token=([!-~]+)$/.exec(location.hash)?.[1];
  if (token) history.replaceState(null, '', location.pathname);
  return token;
}

render(<Page />, document.body);
