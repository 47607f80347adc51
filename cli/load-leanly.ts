import { setFlagsFromString } from 'node:v8';

/**
 * Nearly all that loading modules allocates stays alive, which V8 takes as a reason to keep doubling its young
 * generation. That would cost an idle gateway over 10 MiB. Afterwards it may grow again, as traffic needs.
 */
export async function loadLeanly<Module>(load: () => Promise<Module>): Promise<Module> {
  setFlagsFromString('--semi-space-growth-factor=1');
  try {
    return await load();
  } finally {
    setFlagsFromString('--semi-space-growth-factor=2');
  }
}
