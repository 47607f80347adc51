import { ensureBuild, ensurePackages, ensurePrograms } from './prerequisites.js';
import { PROGRAMS } from './programs.js';

ensurePackages();
ensurePrograms(Object.keys(PROGRAMS), { mayInstall: true });
ensureBuild();
