/** Enters every key and ETag. Raise it with any change that alters a pixel or a byte of an answer. */
export const RENDERER_VERSION = 1;
