/** How files that have no affine transform are placed. `Globals` can hold these too. */
export const placingFields = {};
