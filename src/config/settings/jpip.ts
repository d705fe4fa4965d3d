/** The top-level element of the JPIP server. */
export const jpipFields = {};
