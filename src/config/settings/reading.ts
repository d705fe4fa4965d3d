/** The top-level elements that say how files are read. */
export const readingFields = {};
