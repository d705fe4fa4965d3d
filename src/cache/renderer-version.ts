/** Enters every key and ETag. Raising it retires every index and seeded cache that users have. */
export const RENDERER_VERSION = 1;

/** Enters the keys of the Warp cache's blended pictures, and no answer's. Blocks without it are blurred. */
export const WARP_BLOCK_REVISION = 2;
