import { hasLength, must, valid } from './rules.js';

const NAME = /^[-_'\p{L}\p{N}\p{sc=Deva}\p{sc=Thai}]{1,32}$/u;
const SUBCOMMAND = 1;

const sizeOf = ({ name, description, options = [] }) =>
  options.reduce((total, option) => total + sizeOf(option), name.length + description.length);

function isWellFormed({ name, description, options = [] }) {
  const subcommands = options.filter(({ type }) => type === SUBCOMMAND);
  return (
    NAME.test(name) &&
    name === name.toLowerCase() &&
    hasLength(description, 1, 100) &&
    options.length <= 25 &&
    [0, options.length].includes(subcommands.length) &&
    new Set(options.map((option) => option.name)).size === options.length &&
    options.every(({ required }, index) => !required || index === 0 || options[index - 1].required) &&
    options.every(isWellFormed)
  );
}

/** Discord leaves out an empty list of options, and `required` where it is false. */
function stored({ options, required, ...rest }) {
  return {
    ...rest,
    ...(required && { required }),
    ...(options?.length > 0 && { options: options.map(stored) }),
  };
}

/** The application's global commands. One bad command fails the whole list. */
export function commandRoutes({ world, interactions }) {
  const ours = (id) => must(id === world.application.id, 403, 20012, 'Not authorized for this application');

  function overwrite({ body }, id) {
    ours(id);
    const slash = body.filter(({ type = 1 }) => type === 1);
    must(slash.length <= 100, 400, 30032, 'Maximum number of application commands reached (100)');
    for (const command of slash) {
      const isFirstOfItsName = slash.find(({ name }) => name === command.name) === command;
      valid(isFirstOfItsName && isWellFormed(command) && sizeOf(command) <= 8000, body.indexOf(command));
    }
    const marks = () => ({
      id: world.newId(),
      application_id: id,
      version: world.newId(),
      type: 1,
      nsfw: false,
    });
    return (interactions.commands = body.map((command) => ({ ...marks(), ...stored(command) })));
  }

  return {
    'GET /applications/:id/commands': (_request, id) => ours(id) && interactions.commands,
    'PUT /applications/:id/commands': overwrite,
  };
}
