import assert from 'node:assert/strict';
import type { Action } from '../shared/wire-requests.js';
import type { Check } from './trial.js';

/** Runs `check` if the connector declares the actions. Those that it does not declare must say `unsupported`. */
export function given(actions: Action[], check: Check): Check {
  return async (trial) => {
    const { chat, place } = trial;
    const declared = (await chat.act(place, 'get-capabilities', {})).actions;
    const absent = actions.filter((action) => !declared.includes(action));
    for (const action of absent)
      await assert.rejects(chat.act(place, action, place), { code: 'unsupported' });
    if (absent.length === 0) await check(trial);
  };
}
