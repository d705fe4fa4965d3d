/** Enters every key and ETag. Raising it retires every index and seeded cache that users have. */
export const RENDERER_VERSION = 1;
