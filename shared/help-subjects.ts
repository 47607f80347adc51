/** Where modules describe their commands. */
export const HELP_SUBJECTS = {
  update: 'help.update',
  remove: 'help.remove',
  /** Every module answers on `update`. */
  request: 'help.updateRequest',
} as const;
