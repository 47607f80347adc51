import { build, ensurePackages, hasCompiler } from './prerequisites.js';

// npm also runs this as `prepare`, after an install. With `--omit=dev` there is no compiler, and no build is wanted.
if (process.env.npm_lifecycle_event !== 'prepare') ensurePackages();
if (hasCompiler()) build();
