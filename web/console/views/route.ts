import { useEffect, useState } from 'preact/hooks';
import type { Place } from '../../../shared/client/index.js';

export const OVERVIEW_LINK = '#/';

export function linkTo({ platform, instance }: Omit<Place, 'channel'>, channel: string): string {
  return `#/${new URLSearchParams({ platform, instance, channel }).toString()}`;
}

/** The channel that the address bar names, or none for the overview. */
export function usePlace(): Place | undefined {
  const [hash, setHash] = useState(location.hash);
  useEffect(() => {
    const update = (): void => setHash(location.hash);
    addEventListener('hashchange', update);
    return () => removeEventListener('hashchange', update);
  }, []);
  const named = new URLSearchParams(hash.slice(OVERVIEW_LINK.length));
  const { platform, instance, channel } = Object.fromEntries(named);
  return platform && instance && channel ? { platform, instance, channel } : undefined;
}
