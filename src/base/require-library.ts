import { createRequire } from "node:module";

/**
 * Loads a CommonJS dependency at the moment it is needed. For a large one that is also much quicker than `import`,
 * which first scans all of its text for the names that it exports.
 */
export const requireLibrary: NodeJS.Require = createRequire(import.meta.url);
